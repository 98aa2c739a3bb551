import assert from "node:assert/strict";
import { test } from "node:test";
import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { kernelFor } from "../support/kernel.js";
import { SCALE, SEED } from "../support/scale.js";

/** Each declares `v` from the expression `e`, and says how to read it and whether it may be assigned to. */
const DECLARATIONS = [
  (v, e) => [`const ${v} = ${e}`, v],
  (v, e) => [`let ${v} = await ${e}`, v, true],
  (v, e) => [`if (true) { var ${v} = ${e} }`, v, true],
  (v, e) => [`let { a: [${v} = ${e}] } = { a: [] }`, v, true],
  (v, e) => [`function ${v}(n = 2) { return n ? ${v}(n - 1) : ${e} }`, `${v}()`],
  (v, e) => [`const ${v} = () => ${e}`, `${v}()`],
  (v, e) => [`class ${v} { static first = ${e}; get now() { return ${e} } }`, `(${v}.first + new ${v}().now)`],
  (v, e) => [`const ${v} = { async get() { return ${e} } }; const ${v}Got = await ${v}.get()`, `${v}Got`],
];
const ASSIGNMENTS = [
  (v, e) => `${v} = ${e}`,
  (v, e) => `for (let i = 0; i < 3; i++) ${v} += ${e} / 4`,
  (v, e) => `for (const i of [1, 2]) { ${v}++; if (${e} > i) continue; ${v} *= 0.5 }`,
  (v, e) => `[${v}] = [${e}]`,
  (v, e) => `for await (const i of [1]) ${v} -= ${e}`,
  (v, e) => `(() => { ${v} = ${e} })()`,
  (v, e) => `try { while (true) { ${v} += 1; throw ${e} } } catch (error) { ${v} += error }`,
];
/** Some are the names of globals. */
const NAMES = ["a", "URL", "b", "process", "c", "Map", "window", "d", "fetch", "e", "f", "g"];

function program(choices) {
  const [reads, mutable] = [["1.5"], []];
  const statements = choices.map(({ kind, left, right, target, endsCell }, index) => {
    const expression = `((${reads[left % reads.length]} + ${reads[right % reads.length]} * 3) % 1000)`;
    if (kind >= DECLARATIONS.length && mutable.length > 0) {
      return { endsCell, code: ASSIGNMENTS[kind % ASSIGNMENTS.length](mutable[target % mutable.length], expression) };
    }
    const [code, read, isMutable] = DECLARATIONS[kind % DECLARATIONS.length](NAMES[index], expression);
    reads.push(read);
    if (isMutable) mutable.push(read);
    return { endsCell, code };
  });
  return { statements, result: `[${reads.join()}].join()` };
}

test("a generated program gives the same values split across cells as run whole", async (t) => {
  const k = await kernelFor(t);
  const choice = fc.record({
    kind: fc.nat(DECLARATIONS.length + ASSIGNMENTS.length),
    left: fc.nat(),
    right: fc.nat(),
    target: fc.nat(),
    endsCell: fc.boolean(),
  });
  const property = fc.asyncProperty(
    fc.array(choice, { minLength: 2, maxLength: NAMES.length, size: "max" }),
    async (choices) => {
      const { statements, result } = program(choices);
      const whole = await runInNewContext(
        `(async () => { ${statements.map(({ code }) => code).join(";\n")}; return ${result} })()`,
      );
      const cells = statements
        .map(({ code, endsCell }) => `${code};${endsCell ? "\0" : "\n"}`)
        .join("")
        .split("\0");
      await k.ok("%reset");
      for (const cell of cells) await k.ok(cell);
      assert.equal((await k.ok(`console.log(${result})`)).stdout, `${whole}\n`, cells.join("\n---\n"));
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: 150 * SCALE });
});
