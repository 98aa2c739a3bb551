import { existsSync } from "node:fs";
import { parseArgsStringToArgv } from "string-argv";
import { readTextFile } from "../../../protocol/text-file.ts";
import { BUILT_IN_MAGICS } from "../../common/magic-descriptions.ts";
import { isTypecheckMode } from "../../common/settings.ts";
import { forgetResults } from "../cells/results.ts";
import { display } from "../display/display.ts";
import { describeBriefly, typeName } from "../output/describe.ts";
import { print } from "../output/publish.ts";
import { currentCell, kernel } from "../thread/current.ts";
import { remove, valueOf, variable, visibleNames } from "../variables/variables.ts";
import { capture } from "./capture.ts";
import { bash, listFiles, managePackages, shell } from "./commands.ts";
import { environment } from "./environment.ts";
import { loadFile, pathIn, pathWithValues, writeFile } from "./files.ts";
import { showHistory } from "./history.ts";
import { MagicError } from "./magic-error.ts";
import { runFile } from "./run-file.ts";
import { magicTable, type BuiltInContext, type Magic } from "./table.ts";
import { time, timeit } from "./timing.ts";
import { cancel, listCallers } from "./work.ts";

function say(text: string): void {
  print("stdout", `${text}\n`);
}

function columns(rows: string[][]): string {
  const widths = rows[0]?.map((_, index) => Math.max(...rows.map((row) => row[index]?.length ?? 0))) ?? [];
  return rows
    .map((row) =>
      row
        .map((cell, index) => cell.padEnd(widths[index] ?? 0))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function listVariables(heading: string[][]): void {
  const rows = visibleNames().map((name) => [name, typeName(valueOf(name)), describeBriefly(valueOf(name))]);
  say(rows.length > 0 ? columns([...heading, ...rows]) : "The notebook has no variables");
}

function reset(args: string): void {
  const names = parseArgsStringToArgv(args).filter((word) => word !== "-f");
  const unknown = names.find((name) => !variable(name));
  if (unknown) throw new MagicError(`The notebook has no variable "${unknown}"`);
  remove(names.length > 0 ? names : undefined);
  if (names.length === 0) forgetResults();
  kernel().publisher.note({ kind: "reset", names });
}

const runners: Record<keyof typeof BUILT_IN_MAGICS, (context: BuiltInContext) => unknown> = {
  "%npm": ({ args }) => managePackages("npm", args),
  "%pnpm": ({ args }) => managePackages("pnpm", args),
  "%yarn": ({ args }) => managePackages("yarn", args),
  "%sh": ({ args }) => shell(args),
  "%%sh": ({ args, body }) => shell(`${args}\n${body}`),
  "%%bash": bash,
  "%ls": listFiles,
  "%pwd": ({ use }) => (use === "none" ? say(process.cwd()) : process.cwd()),
  "%run": runFile,
  "%load": loadFile,
  "%%writefile": writeFile,
  "%%capture": capture,
  "%history": ({ args }) => showHistory(args),
  "%hist": ({ args }) => showHistory(args),
  "%%thread": ({ host, body, evaluate }) => {
    if (host.thread === false)
      throw new MagicError("%%thread must be the first line of a cell. It takes name=db, timeout=5 and the like.");
    return evaluate(body);
  },
  "%subshell": () =>
    say(`subshell id: ${currentCell()?.subshellId ?? "none, this is the main shell"}\nprocess id: ${process.pid}`),
  "%lsmagic": () => {
    const names = [...magicTable.keys()].sort();
    say(`Line magics:\n${names.filter((name) => !name.startsWith("%%")).join("  ")}\n`);
    say(`Cell magics:\n${names.filter((name) => name.startsWith("%%")).join("  ")}`);
  },
  "%whos": () => listVariables([["Variable", "Type", "Value"]]),
  "%time": ({ body, evaluate }) => time(body, evaluate),
  "%%time": ({ body, evaluate }) => time(body, evaluate),
  "%timeit": ({ body, evaluate }) => timeit(body, evaluate),
  "%%timeit": ({ body, evaluate }) => timeit(body, evaluate),
  "%who": () => listVariables([]),
  "%reset": ({ args }) => reset(args),
  "%cd": async ({ args, host }) => {
    const path = existsSync(pathIn(args)) ? pathIn(args) : await pathWithValues(args, host);
    if (path) process.chdir(path);
    say(process.cwd());
  },
  "%env": ({ args }) => environment(args),
  "%callers": async () => say(await listCallers()),
  "%cancel": async ({ args }) => say(await cancel(parseArgsStringToArgv(args))),
  "%%html": ({ body }) => void display.html(body),
  "%%latex": ({ body }) => void display.latex(body),
  "%%svg": ({ body }) => void display.svg(body),
  "%%javascript": ({ body }) => void display.raw({ "application/javascript": body }),
  "%%markdown": ({ body }) => void display.markdown(body),
  "%typecheck": ({ args }) => {
    if (!isTypecheckMode(args)) throw new MagicError(`%typecheck needs off, warn or error, not "${args}"`);
    kernel().publisher.note({ kind: "typecheck", mode: args });
  },
  "%connect_info": () => {
    const file = kernel().connectionFile;
    const { key: _key, curve_secretkey: _secret, ...shown } = JSON.parse(readTextFile(file)) as Record<string, unknown>;
    say(
      `${JSON.stringify(shown, null, 2)}\n\nThe key is in the file. To connect:\n  jupyter console --existing ${JSON.stringify(file)}`,
    );
  },
  "%help": () => {
    say(columns([...magicTable].map(([name, { description = "" }]) => [name, description])));
    say("\n!command runs a shell command, with {expression} as one word. const files = !ls gives its lines.");
    say("name? shows help, and name?? the source too.");
    say("A first line such as // task, // thread or // timeout=5 changes how a cell runs.");
  },
};

const builtIn = new Set<Magic>();
for (const [name, run] of Object.entries(runners)) {
  const magic = { description: BUILT_IN_MAGICS[name as keyof typeof runners], run: run as Magic["run"] };
  builtIn.add(magic);
  if (!magicTable.has(name)) magicTable.set(name, magic);
}

export function isBuiltIn(magic: Magic): boolean {
  return builtIn.has(magic);
}
