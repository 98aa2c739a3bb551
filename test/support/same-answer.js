import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { root, temporaryFolder } from "./machine.js";

export function folderWithLibraries(files) {
  const folder = temporaryFolder(files);
  symlinkSync(join(root, "test/libraries/node_modules"), join(folder, "node_modules"), "junction");
  return folder;
}

/** The expression gives on a thread what it gives in a cell, with no warning. */
export async function assertSame(kernel, expression) {
  const here = await kernel.ok(`(${expression})`);
  const there = await kernel.ok(`await caller.toThread(() => ${expression})`);
  assert.deepEqual([there.value, there.stderr], [here.value, ""], expression);
}

export async function assertWarns(kernel, code, pattern) {
  const { stderr } = await kernel.ok(code);
  assert.match(stderr, pattern, code);
  assert.equal(stderr.trim().split("\n").length, 1, stderr);
}
