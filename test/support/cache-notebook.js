// A notebook and a script whose cached functions use many kinds of code. Each prints "computed" when it really runs.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Kernel } from "./kernel.js";
import { projectFolder, root, run } from "./machine.js";

export const FIXTURES = join(root, "test/fixtures");
const NOTEBOOK = join(FIXTURES, "cache-notebook");

/** A new folder with the notebook's files and, if a fixture is named, the results that it holds. */
export function notebookFolder(stored) {
  const folder = projectFolder({
    "node_modules/pkg/package.json": JSON.stringify({ name: "pkg", version: "1.0.0" }),
    "node_modules/pkg/index.js": "exports.one = () => 1",
  });
  cpSync(NOTEBOOK, folder, { recursive: true });
  if (stored) cpSync(join(FIXTURES, stored), join(folder, ".async-node-cache"), { recursive: true });
  return folder;
}

/** Gives what each cell printed and showed. */
export async function runNotebook(folder, options) {
  const kernel = await Kernel.start({ folder, ...options });
  const outputs = [];
  try {
    for (const code of readFileSync(join(folder, "cells.txt"), "utf8").split(/^-----\n/m)) {
      const { stdout, stderr, value = "" } = await kernel.ok(code);
      outputs.push(stdout + stderr + value);
    }
  } finally {
    await kernel.stop();
  }
  return outputs;
}

export async function runCachingScript(folder) {
  const { stdout, stderr } = await run(process.execPath, ["script.mjs"], { cwd: folder });
  return stdout + stderr;
}
