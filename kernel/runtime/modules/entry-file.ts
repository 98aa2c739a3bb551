import { existsSync, realpathSync } from "node:fs";

let entryFile: string | undefined;

/** For a Worker or a fork that begins in TypeScript. Node imports that file, and so has no `require.main`. */
export function noteEntryFile(): void {
  const [, script] = process.argv;
  entryFile = script && existsSync(script) ? realpathSync(script) : undefined;
}

export function isEntryFile(file: string): boolean {
  return file === entryFile;
}
