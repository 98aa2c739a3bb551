import { fileURLToPath } from "node:url";
import { BoundedMap, part } from "../../../scheduler/basics.ts";
import { isLocal, stampOf, TYPESCRIPT_FILE } from "../../common/local-files.ts";
import type { CompileOptions } from "../../compiler/compile-cell.ts";
import type * as PositionsModule from "../../compiler/positions.ts";

/** A piece of a cell that was compiled: all of it, or the code that a magic ran. */
export interface CellScript {
  url: string;
  cellId: string;
  /** The whole cell as typed. */
  typed: string;
  /** What was compiled. It has blanks where the rest of the cell was, so positions are the same. */
  source: string;
  /** The length of the kernel's own code at its start. */
  lead?: number | undefined;
  options: CompileOptions;
  positions?: PositionsModule.Positions;
}

export const CELL_URL_PREFIX = "cell:";
/** How many of the latest cells are kept, and how much text. Older ones stay while a variable comes from them. */
const RECENT = { count: 1000, characters: 16 * 2 ** 20 };

const positionsModule = part(() => import("../../compiler/positions.ts"));
const recent = new Map<string, CellScript>();
const older = new Map<string, WeakRef<CellScript>>();
const forgotten = new FinalizationRegistry<string>((url) => older.delete(url));
const filePositions = new BoundedMap<string, PositionsModule.Positions>(100);
let characters = 0;

export function scriptAt(url: string): CellScript | undefined {
  return recent.get(url) ?? older.get(url)?.deref();
}

export function registerScript(fields: Omit<CellScript, "url">): CellScript {
  let url = CELL_URL_PREFIX + fields.cellId;
  for (let part = 2; recent.has(url); part++) url = `${CELL_URL_PREFIX}${fields.cellId}~${part}`;
  const script = { ...fields, url };
  recent.set(url, script);
  characters += script.typed.length;
  for (const [oldUrl, old] of recent) {
    if (old === script || (recent.size <= RECENT.count && characters <= RECENT.characters)) break;
    recent.delete(oldUrl);
    characters -= old.typed.length;
    older.set(oldUrl, new WeakRef(old));
    forgotten.register(old, oldUrl);
  }
  return script;
}

/** The file of a script that the kernel compiled, or loaded under a versioned URL. */
export function fileAt(url: string): string | undefined {
  return /^file:.*[?&](v=\d+|commonjs)$/.test(url) || (url.startsWith("file:") && TYPESCRIPT_FILE.test(url))
    ? fileURLToPath(url)
    : undefined;
}

/** How the script at `url` maps to what was typed. Undefined if it runs as it was written. */
export function positionsAt(url: string): PositionsModule.Positions | undefined {
  const script = scriptAt(url);
  if (script)
    return (script.positions ??= positionsModule.load().positionsOfCell(script.source, script.options, script.lead));
  const file = fileAt(url);
  if (!file || !(TYPESCRIPT_FILE.test(file) || (isLocal(file) && !file.endsWith(".json")))) return undefined;
  const format = url.endsWith("?commonjs") ? "commonjs" : "module";
  return filePositions.obtain(`${url} ${stampOf(file)}`, () => positionsModule.load().positionsOfFile(file, format));
}

export function allScripts(): CellScript[] {
  return [...[...older.values()].flatMap((reference) => reference.deref() ?? []), ...recent.values()];
}
