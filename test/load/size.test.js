import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join("");
const chain = `"x"${times(6000, () => ' +\n"y"')}`;
const k = await Kernel.start({
  files: {
    "chain.ts": `export const text: string = ${chain}`,
    "calls.mjs": `const o = { f: () => o, n: 5 }; export const n = o${".f()".repeat(1500)}.n`,
  },
});
after(() => k.stop());

test("a chain of operators may be as long as generated code makes it", async () => {
  await k.gives(`(${chain}).length`, "6001");
  await k.gives(`let URL = 1; ${times(3000, () => "URL + await URL - ")} 0`, "2");
  await k.gives('(await import("./chain.ts")).text.length', "6001");
});

test("a file of JavaScript that is too deep for the compiler still runs", async () => {
  await k.gives('(await import("./calls.mjs")).n', "5");
});

test("code that is nested too deeply gets an error, and the variables stay", async () => {
  await k.ok("var kept = 3");
  for (const opening of ["{", "[", "`${", "if (1) ", "a => ", "1 ? 2 : ", "(function () {"]) {
    await k.fails(opening.repeat(50_000), /RangeError: The code is nested too deeply/);
    await k.ask("is_complete_request", { code: opening.repeat(50_000) });
  }
  await k.gives("kept", "3");
});

test("the compiled code does not multiply", async () => {
  await k.gives(`{ ${times(3000, (n) => `function f${n}() { return ${n} }\n`)} }\nf2999()`, "2999");
  const locked = "await lock.acquire(); try {} finally { lock.release(); ".repeat(40) + "}".repeat(40);
  await k.gives(`const lock = { n: 0, acquire() {}, release() { this.n++ } }; ${locked}; lock.n`, "40");
});

test("a long text that is full of errors gets its first, and one that only looks so runs", async () => {
  const again = "let a = 1\n".repeat(50_000);
  await k.fails(`var b\n${again}`, /`a` has already been declared[^]*:3:5/);
  await k.gives(`String.raw\`${again}\`.length`, "500000");
  await k.gives(`${"var package = 010;\n".repeat(5000)}package`, "8");
});
