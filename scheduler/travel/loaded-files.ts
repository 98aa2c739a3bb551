import { types } from "node:util";
import { EXPORTS_NAME, type SourceUnit } from "../core/compiled-code.ts";
import { isObject } from "./origins.ts";

// The user's own files that a host has compiled and this thread has run.

export interface LoadedFile {
  path: string;
  /** Gives the file's unit. It stands at the top level, so its closure is a way to every variable there. */
  anchor: () => SourceUnit;
  /** Differs each time that the file is loaded. */
  edition: number;
}

/** A variable at the top level of a file. */
export interface Declaration {
  file: LoadedFile;
  name: string;
}

const byPath = new Map<string, LoadedFile>();
const byAnchor = new WeakMap<object, LoadedFile>();
const declarations = new WeakMap<object, Declaration>();
let editions = 0;

function membersOf(exports: unknown): unknown[] {
  const isOpen =
    isObject(exports) && !types.isProxy(exports) && !Array.isArray(exports) && !ArrayBuffer.isView(exports);
  return isOpen ? Object.values(Object.getOwnPropertyDescriptors(exports)).map(({ value }): unknown => value) : [];
}

/** `values` are those of its variables, once it has run. */
export function noteFile(path: string, anchor: LoadedFile["anchor"], values: Record<string, unknown>): void {
  const file = { path, anchor, edition: ++editions };
  byPath.set(path, file);
  byAnchor.set(anchor, file);
  const declare = (name: string, value: unknown): void => {
    if (isObject(value) && !declarations.has(value)) declarations.set(value, { file, name });
  };
  for (const [name, value] of Object.entries(values)) declare(name, value);
  for (const member of membersOf(values[EXPORTS_NAME])) declare(EXPORTS_NAME, member);
}

export function fileAt(path: string): LoadedFile | undefined {
  return byPath.get(path);
}

export function fileWithAnchor(anchor: unknown): LoadedFile | undefined {
  return isObject(anchor) ? byAnchor.get(anchor) : undefined;
}

/** The first variable that was known to hold the value. */
export function declarationOf(value: unknown): Declaration | undefined {
  return isObject(value) ? declarations.get(value) : undefined;
}
