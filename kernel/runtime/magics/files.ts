import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { stampOf } from "../../common/local-files.ts";
import { cellsOfNotebook } from "../../compiler/read-notebook.ts";
import { readJson, readText } from "../../compiler/read-source.ts";
import { print } from "../output/publish.ts";
import { wordsWithValues } from "./expansion.ts";
import { MagicError } from "./magic-error.ts";
import type { BuiltInContext, MagicHost } from "./table.ts";

// The magics that read and write files. Paths start from the working directory.

/** All of `text` is one path, with or without quotes. */
export function pathIn(text: string): string {
  return text.replace(/^(["'])(.*)\1$/, "$2").replace(/^~(?=$|[\\/])/, () => homedir());
}

/** `pathIn`, with the value of each `{expression}`. */
export async function pathWithValues(text: string, { cell }: MagicHost): Promise<string> {
  const [path = ""] = await wordsWithValues(text, cell, (line) => [pathIn(line)]);
  return path;
}

export function existingFile(given: string, extensions: string[] = []): string {
  const path = resolve(pathIn(given));
  const file = ["", ...extensions].map((extension) => path + extension).find((each) => stampOf(each) !== "");
  if (!file) throw new MagicError(`There is no file ${path}`);
  return file;
}

export async function writeFile({ args, body, host }: BuiltInContext): Promise<void> {
  const [, appends, given = ""] = /^(-a\s+|--append\s+)?(.*)$/.exec(args) ?? [];
  if (given === "" || given.startsWith("-"))
    throw new MagicError("%%writefile needs a file, as in %%writefile notes.txt. With -a before it, it appends.");
  const path = await pathWithValues(given, host);
  const action = !existsSync(path) ? "Writing" : appends ? "Appending to" : "Overwriting";
  mkdirSync(dirname(resolve(path)), { recursive: true });
  writeFileSync(path, body === "" || body.endsWith("\n") ? body : `${body}\n`, { flag: appends ? "a" : "w" });
  print("stdout", `${action} ${path}\n`);
}

/** The front end puts the text in the cell's place. */
export async function loadFile({ args, host }: BuiltInContext): Promise<void> {
  if (args === "") throw new MagicError("%load needs a file, as in %load set-up.ts");
  const file = existingFile(await pathWithValues(args, host), [".ts", ".js"]);
  const code = file.endsWith(".ipynb")
    ? cellsOfNotebook(readJson(file), file)
        .map((cell) => cell.code)
        .join("\n\n")
    : readText(file);
  const lines = host.cell.typed.split("\n");
  const index = lines.findIndex((line) => line.trim().startsWith("%load") && line.includes(args));
  const earlier = host.payload.find((each) => each.source === "set_next_input");
  if (earlier || index < 0 || host.files) throw new MagicError("%load works once in a cell that was typed");
  // The rest of the cell stays.
  host.payload.push({
    source: "set_next_input",
    text: lines.with(index, `// %load ${args}\n${code}`).join("\n"),
    replace: true,
  });
}
