import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { part } from "../core/parts.ts";
import type { Packed } from "../travel/pack.ts";
import type { Callable } from "../travel/parcel.ts";
import { folderOfFormat, writeEntry, type Entry } from "./entry-file.ts";
import { describeCall, inputsOf } from "./key.ts";

// Results of format 1. One that is found is copied into format 2, where it also outlives edits to types and comments.

const format1 = part(() => import("./format-1/key.ts"));
/** Begins the name of an empty file among a function's results, which says in which old folder it has others. */
const MARK = "from-v1-";

function foldersOf(directory: string, fn: Callable): string[] {
  const all = folderOfFormat(directory, 1);
  const names = existsSync(all) ? format1.load().keysOfFunction(fn) : [];
  return names.map((name) => join(all, name)).filter((folder) => existsSync(folder));
}

/** Whether the call depends on something that format 1 did not look at, so that a result there may be for another. */
function outgrowsFormat1(call: Packed): boolean {
  const hasGlobals = Object.keys(call.parcel.root.globals ?? {}).length > 0;
  const { needs } = call.packer;
  const hasArguments = needs.usesArguments && process.argv.length > 2;
  return hasGlobals || hasArguments || needs.outgrowsFormat1 || inputsOf(call).length > 0;
}

/** The files in which format 1 may have the result of a call. */
export function oldPathsOf(directory: string, fn: Callable, args: unknown[], call: Packed): string[] {
  const folders = foldersOf(directory, fn);
  if (folders.length === 0 || outgrowsFormat1(call)) return [];
  const { parcel } = call.cargo.length > 0 ? describeCall(fn, args, true) : call;
  const keys = format1.load().keysOfCall(parcel);
  return folders.flatMap((folder) => keys.map((key) => join(folder, key)));
}

export function carryOver(entry: Entry, from: string, to: string): void {
  try {
    writeEntry(to, entry);
    writeFileSync(join(dirname(to), MARK + basename(dirname(from))), "");
  } catch {
    // A folder that cannot be written to goes on serving the old entry.
  }
}

/** All the old folders of a function whose results are now in `current`, also those of its earlier spellings. */
export function oldFoldersOf(directory: string, fn: Callable, current: string): string[] {
  const names = existsSync(current) ? readdirSync(current) : [];
  const marked = names.filter((name) => new RegExp(`^${MARK}[0-9a-f]{16}$`).test(name));
  return [
    ...foldersOf(directory, fn),
    ...marked.map((name) => join(folderOfFormat(directory, 1), name.slice(MARK.length))),
  ];
}
