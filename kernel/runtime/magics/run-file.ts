import { basename, dirname } from "node:path";
import { pathToFileURL } from "node:url";
import MagicString from "magic-string";
import { currentContext, isCancellation, runInContext } from "../../../scheduler/embedding.ts";
import { isRequireCall, walk, type Node } from "../../../scheduler/syntax/index.ts";
import { readRunMode } from "../../common/run-mode.ts";
import { readCell } from "../../compiler/read-cell.ts";
import { cellsOfNotebook, type NotebookCell } from "../../compiler/read-notebook.ts";
import { readJson, readText } from "../../compiler/read-source.ts";
import { runnerFor, type Runner } from "../cells/run-in-mode.ts";
import { showStrayError } from "../errors/stray.ts";
import { IMPORT_CONDITIONS, resolveFile } from "../modules/resolve.ts";
import { currentRequest, kernel } from "../thread/current.ts";
import { notebookFile } from "../thread/folder.ts";
import { finishCell } from "../thread/holds.ts";
import { wordsWithValues } from "./expansion.ts";
import { existingFile } from "./files.ts";
import { MagicError } from "./magic-error.ts";
import type { BuiltInContext } from "./table.ts";

// %run

function specifierOf(node: Node): Node | null | undefined {
  if (isRequireCall(node)) return node.arguments[0];
  return "source" in node ? node.source : undefined;
}

/** A cell imports from the notebook's folder. This spells out what the code would find from the place of `file`. */
function relocate(source: string, file: string): string {
  const { program, bracketedAt } = readCell(source);
  const edits = new MagicString(source);
  const meta = { url: pathToFileURL(file).href, filename: file, dirname: dirname(file), main: true };
  walk(program, (node) => {
    if (node.start > (bracketedAt ?? Infinity)) return false;
    if (node.type === "MetaProperty" && node.meta.name === "import")
      edits.update(node.start, node.end, `Object.assign({}, import.meta, ${JSON.stringify(meta)})`);
    const named = specifierOf(node);
    if (named?.type !== "Literal" || typeof named.value !== "string") return true;
    const conditions = node.type === "CallExpression" ? ["node", "require"] : IMPORT_CONDITIONS;
    const [found, fromNotebook] = [file, notebookFile()].map((importer) =>
      resolveFile(named.value, importer, conditions),
    );
    if (found && found !== fromNotebook) edits.update(named.start, named.end, JSON.stringify(found));
    return true;
  });
  return edits.toString();
}

async function runCellOf(
  file: string,
  { code, tags, number }: NotebookCell,
  { host, runCell }: BuiltInContext,
): Promise<void> {
  const mode = readRunMode(code, tags);
  const name = `${encodeURIComponent(basename(file)).replace(/[()]/g, "_")}${number > 0 ? `#${number}` : ""}`;
  const cell = { cellId: `${host.cell.cellId}:${name}`, typed: code };
  const placement = { thread: mode.thread, isEverywhere: mode.everywhere };
  const carried = { ...currentRequest(), cell: `${file}#${number}` };
  if (typeof mode.thread !== "string") kernel().publisher.note({ kind: "ran", code });
  const ended = runInContext({ ...currentContext(), carried }, async () => {
    const runner = runnerFor(cell, placement, () => {});
    const run: Runner = (source, lead) => runner(relocate(source, file), lead);
    await finishCell(await runCell(code, { ...host, ...placement, cell, run, files: [...(host.files ?? []), file] }));
  });
  const allowed = ended.catch((error: unknown) => {
    if (!mode.raisesException || isCancellation(error)) throw error;
  });
  if (mode.task) allowed.catch((error: unknown) => isCancellation(error) || showStrayError(error, `Error in ${name}`));
  else await allowed;
}

/** Gives the function that puts the globals back. */
function actAs(file: string, args: string[]): () => void {
  const argv = process.argv.splice(1, Infinity, file, ...args);
  const values = Object.entries({ __filename: file, __dirname: dirname(file) });
  const before = values.map(([name]) => [name, Object.getOwnPropertyDescriptor(globalThis, name)!] as const);
  for (const [name, value] of values) Object.defineProperty(globalThis, name, { value, writable: true });
  return () => {
    process.argv.splice(1, Infinity, ...argv);
    for (const [name, descriptor] of before) Object.defineProperty(globalThis, name, descriptor);
  };
}

export async function runFile(context: BuiltInContext): Promise<void> {
  // IPython needs -i to share the notebook's variables.
  const [given, ...args] = await wordsWithValues(context.args.replace(/^-i\s+/, ""), context.host.cell);
  if (given === undefined) throw new MagicError("%run needs a file, as in %run set-up.ts");
  const { host } = context;
  if (host.thread !== false || host.isEverywhere)
    throw new MagicError('%run cannot be used in a cell with "thread" or "everywhere". Import the file.');
  const file = existingFile(given, [".ts", ".js", ".ipynb"]);
  if (host.files?.includes(file)) throw new MagicError(`${file} runs itself`);
  const cells = file.endsWith(".ipynb")
    ? cellsOfNotebook(readJson(file), file)
    : [{ code: readText(file), tags: undefined, number: 0 }];
  const restore = actAs(file, args);
  try {
    for (const cell of cells) await runCellOf(file, cell, context);
  } finally {
    restore();
  }
}
