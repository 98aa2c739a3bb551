import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import { load } from "../../scheduler/basics.ts";

// The types of what the running Node has.

/** Each is a dependency: @types/node under another name. That of Node 20 has its own. */
const NODE_TYPES = [26, 24, 22];

/** TypeScript's libraries that go beyond ES2023, each with a member that shows whether Node has it. */
const NEWER_LIBRARIES = {
  "es2024.arraybuffer": "ArrayBuffer.prototype.resize",
  "es2024.collection": "Map.groupBy",
  "es2024.object": "Object.groupBy",
  "es2024.promise": "Promise.withResolvers",
  "es2024.regexp": "RegExp.prototype.unicodeSets",
  "es2024.sharedmemory": "Atomics.waitAsync",
  "es2024.string": "String.prototype.isWellFormed",
  "es2025.collection": "Set.prototype.union",
  "es2025.float16": "Float16Array",
  "es2025.intl": "Intl.DurationFormat",
  "es2025.iterator": "Iterator.from",
  "es2025.promise": "Promise.try",
  "es2025.regexp": "RegExp.escape",
  "esnext.array": "Array.fromAsync",
  "esnext.collection": "Map.prototype.getOrInsert",
  "esnext.date": "Date.prototype.toTemporalInstant",
  "esnext.decorators": "Symbol",
  "esnext.disposable": "Symbol.dispose",
  "esnext.error": "Error.isError",
  "esnext.intl": "Temporal",
  "esnext.sharedmemory": "Atomics.pause",
  "esnext.temporal": "Temporal",
  "esnext.typedarrays": "Uint8Array.fromBase64",
};

function has(holder: unknown, [key = "", ...rest]: string[]): boolean {
  return key in Object(holder) && (rest.length === 0 || has(Reflect.get(holder as object, key), rest));
}

export function languageLibraries(): string[] {
  const present = Object.entries(NEWER_LIBRARIES).filter(([, member]) => has(globalThis, member.split(".")));
  return ["es2023", ...present.map(([name]) => name)].map((name) => `lib.${name}.d.ts`);
}

/** The folder with the types of the running Node, or of the newest release before it that the kernel has types for. */
export function ownTypeRoot(): string {
  const major = NODE_TYPES.find((each) => each <= Number.parseInt(process.versions.node));
  return dirname(dirname(load.resolve(`${major ? `@node-${major}` : "@types"}/node/package.json`)));
}

/** TypeScript has them only among those of browsers. */
export function webAssemblyTypes(): string {
  const library = readFileSync(load.resolve("typescript/lib/lib.webworker.d.ts"), "utf8");
  return /^declare namespace WebAssembly \{[^]*?^\}/m.exec(library)?.[0] ?? "";
}
