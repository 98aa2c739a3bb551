import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join, relative, sep } from "node:path";
import { bundle } from "../../scripts/bundle.js";
import { OUR_ARGV } from "./kernel.js";
import { root, temporaryFolder } from "./machine.js";

/** Changes of the kind that a later release could make: another printer, other generated names, other rewrites. */
const CHANGES = {
  "kernel/compiler/transpile.ts": ["const isBeyondOxc =", "const isBeyondOxc = true ||"],
  "kernel/compiler/names.ts": ['"$notebook"', '"$other"'],
  "scheduler/core/compiled-code.ts": ['"__ank"', '"__other"'],
  "kernel/compiler/stoppable.ts": ["? `const ${GUARD}=", "? `void (() => 0);const ${GUARD}="],
};

/** Builds the kernel with those changes, and gives the command that starts it. */
export async function kernelWithOtherCompiler() {
  const folder = temporaryFolder();
  const unmade = new Set(Object.keys(CHANGES));
  const transform = (code, file) => {
    const name = relative(root, file).replaceAll(sep, "/");
    if (!CHANGES[name]) return undefined;
    const [before, after] = CHANGES[name];
    const changed = code.replace(before, () => after);
    if (changed !== code) unmade.delete(name);
    return changed;
  };
  await bundle(join(folder, "dist"), [{ name: "other-compiler", transform }]);
  assert.deepEqual([...unmade], [], "these files no longer have the text that is to be changed");
  symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
  return OUR_ARGV.with(1, join(folder, "dist/cli.js"));
}
