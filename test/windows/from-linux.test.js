// These run on Linux, beside a kernel under Wine.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { runJob } from "async-node-kernel/scheduler";
import { project, windowsNode } from "../../scripts/wine.js";
import { kernelFor } from "../support/kernel.js";
import { temporaryFolder } from "../support/machine.js";

const files = {
  "lib/own.mjs": "export const own = () => process.platform",
  "lib/older.cjs": "exports.older = () => process.platform",
  "node_modules/@scope/tool/package.json": '{ "name": "@scope/tool", "version": "1.0.0", "main": "lib/tool.js" }',
  "node_modules/@scope/tool/lib/tool.js": "exports.Box = class Box { where = process.platform }",
};

function underWine(t, env) {
  const node = windowsNode(join(temporaryFolder(), "kernel.log"));
  const argv = [...node, join(project, "dist/cli.js"), "start", "--connection-file", "{connection_file}"];
  return kernelFor(t, { files, argv, env, connection: { transport: "tcp" } });
}

test("a missing C++ runtime is named", async (t) => {
  const k = await underWine(t, { WINEDLLOVERRIDES: "vcruntime140=d" });
  await k.fails('import "./lib/own"', /oxc-resolver does not load.*winget install Microsoft\.VCRedist/);
});

test("a function from Windows finds its files and packages on Linux, and its result comes back", async (t) => {
  process.chdir(temporaryFolder(files));
  const k = await underWine(t);
  await k.ok(`import { caller, input } from "async-node-kernel"; import { own } from "./lib/own.mjs"
    const { older } = require(".\\\\lib\\\\older.cjs"), { Box } = require("@scope/tool")
    const run = async ({ payload }) => Buffer.from(await input(Buffer.from(payload).toString("hex")), "hex")`);
  // Node cannot connect to a port from under Wine 8, so the jobs go by way of `input`.
  const far = async (fn, after = "") => {
    const cell = k.submit(`await caller.callUsingBackend({ run }, ${fn})${after}`);
    const question = await k.until(() => k.prompts[0] ?? (cell.reply && assert.fail(cell.traceback)));
    const result = await runJob(Buffer.from(question.content.prompt, "hex"));
    await k.answer(Buffer.from(result).toString("hex"));
    await k.finish(cell);
    return cell.value ?? cell.traceback;
  };
  await k.gives("own()", "'win32'");
  assert.equal(await far("() => [own(), older(), new Box().where]"), "[ 'linux', 'linux', 'linux' ]");
  assert.equal(await far('async () => (await import("./lib/own.mjs")).own()'), "'linux'");
  assert.equal(await far("() => Box", " === Box"), "true");
});
