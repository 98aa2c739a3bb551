import assert from "node:assert/strict";
import { test } from "node:test";
import { inspect } from "node:util";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import typescript from "typescript";
import { kernelFor } from "../support/kernel.js";
import { SCALE, SEED } from "../support/scale.js";
import { PRELUDE, writeProgram } from "./program-writer.js";

/** The kernel has no part in this. What a cell would show is printed with `=>` before it. */
async function runWhole(statements) {
  const lines = statements.map(({ code, isShown, endsCell }) => (isShown && endsCell ? `show(${code})` : code));
  const source = `(async () => { ${PRELUDE};\n${lines.join(";\n")} })()`;
  const compilerOptions = { target: "ESNext", alwaysStrict: false, ignoreDeprecations: "6.0" };
  let output = "";
  const log = (text) => void (output += `${text}\n`);
  const show = (value) => log(`=> ${inspect(value)}`);
  await runInNewContext(typescript.transpile(source, compilerOptions), { console: { log }, show });
  return output;
}

async function runAsCells(k, statements) {
  await k.ok(`%reset\n${PRELUDE}`);
  let output = "";
  let text = "";
  for (const { code, isShown, comment, endsCell } of statements) {
    text += `${code}${endsCell ? "" : ";"}${comment}\n`;
    if (!endsCell) continue;
    const { stdout, stderr, value } = await k.ok(text);
    output += stdout + stderr + (isShown ? `=> ${value}\n` : "");
    text = "";
  }
  return output;
}

test("a generated program, split into cells, prints and gives what it does in plain Node", async (t) => {
  const k = await kernelFor(t);
  const numbers = fc.array(fc.noBias(fc.nat(10_000)), { minLength: 2, maxLength: 400, size: "max" });
  const property = fc.asyncProperty(numbers, async (chosen) => {
    const statements = writeProgram(chosen);
    const program = statements.map(({ code, endsCell }) => `${code}${endsCell ? "\n---" : ""}`).join("\n");
    const expected = await runWhole(statements);
    assert.deepEqual({ program, output: await runAsCells(k, statements) }, { program, output: expected });
  });
  // Shrinking a program runs thousands of others. The first that fails is short enough to read.
  await fc.assert(property, { seed: SEED, numRuns: 150 * SCALE, endOnFailure: true });
});
