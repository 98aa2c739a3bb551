import { setTimeout as sleep } from "node:timers/promises";
import { againstNode, withKernel } from "./against-node.js";
import { alternate, median, repeat, timed } from "./report.js";

const SYNC_LOOP =
  "(() => { const fib = (n) => (n < 2 ? n : fib(n - 1) + fib(n - 2)); let s = fib(30); for (let i = 0; i < 3e7; i++) s += Math.sqrt(i); return s })()";
const METHOD_LOOP =
  '(() => { const text = "abcdefgh"; let h = 0; for (let i = 0; i < 4e7; i++) h = (h + text.charCodeAt(i & 7)) | 0; return h })()';
const RECURSION = "(() => { const fib = (n) => (n < 2 ? n : fib(n - 1) + fib(n - 2)); return fib(36) })()";
const VECTOR =
  "class V { constructor(x, y) { this.x = x; this.y = y } plus(o) { return new V(this.x + o.x, this.y + o.y) } half() { return new V(this.x / 2, this.y / 2) } }";
const VECTOR_LOOP =
  "const all = Array.from({ length: 64 }, (_, n) => new V(n, -n)); let sum = new V(0, 0); for (let i = 0; i < 3e5; i++) for (const v of all) { sum = sum.plus(v); sum = v.plus(sum.half()) } return sum.x";
const awaitLoop = (operand) =>
  `(async () => { const tick = async (n) => n, holder = { tick }, plain = (n) => Promise.resolve(n); for (let i = 0; i < 3e5; i++) await ${operand} })()`;

async function timeStop(kernel, code) {
  const times = await repeat(11, async () => {
    const cell = await kernel.started(`console.log("go"); ${code}`);
    return timed(() => (kernel.send("interrupt_request", {}, { channel: "control" }), kernel.finish(cell)));
  });
  return median(times);
}

function timeCompletion(cells) {
  return withKernel(async (kernel) => {
    const cell = (n) =>
      `interface Row${n} { id: number; weight${n}: number }\nconst rows${n}: Row${n}[] = [], total${n} = ${n > 0 ? `total${n - 1}` : 0} + rows${n}.length`;
    await kernel.finish(Array.from({ length: cells }, (_, n) => kernel.submit(cell(n))).at(-1));
    const complete = (n) => {
      const at = cells - 1 - n;
      const code = [`rows${at}.map((row) => row.wei`, `total${at}.toF`, `tota`][n % 3];
      return timed(() => kernel.ask("complete_request", { code, cursor_pos: code.length }));
    };
    await repeat(30, complete);
    return median(await repeat(45, (n) => complete(n + 30)));
  });
}

/** Milliseconds of CPU in a second. */
async function idleCpu(kernel) {
  const used = async () =>
    Number((await kernel.ok("Object.values(process.cpuUsage()).reduce((a, b) => a + b) / 1000")).value);
  await used();
  await sleep(2000);
  const before = await used();
  await sleep(5000);
  return ((await used()) - before) / 5;
}

/** Rows of title, our figure, the one it is compared with if any, and the target. */
export async function measureKernel() {
  const completion = await timeCompletion(200);
  const tenfold = (code, size) =>
    withKernel((kernel) => alternate(5, ...[size * 10, size].map((n) => () => timed(() => kernel.ok(code(n))))));
  return [
    [
      "Stop to idle, awaiting cell",
      await withKernel((kernel) => timeStop(kernel, "await new Promise(() => {})")),
      undefined,
      20,
    ],
    ["Stop to idle, busy cell", await withKernel((kernel) => timeStop(kernel, "for (;;);")), undefined, 40],
    ["Sync loop in a function / plain Node", ...(await againstNode(SYNC_LOOP)), 1.15],
    ["Sync loop around a built-in method / plain Node", ...(await againstNode(METHOD_LOOP)), 1.15],
    ["Recursion / plain Node", ...(await againstNode(RECURSION)), 1.15],
    [
      "Loop that passes objects to methods / plain Node",
      ...(await againstNode(`(() => { ${VECTOR} ${VECTOR_LOOP} })()`)),
      1.15,
    ],
    [
      "The same with the class in an earlier cell",
      ...(await againstNode(`(() => { ${VECTOR_LOOP} })()`, { earlier: VECTOR })),
      1.15,
    ],
    ["Loop of await value / plain Node", ...(await againstNode(awaitLoop("i"))), 2],
    ["Loop of await call() / plain Node", ...(await againstNode(awaitLoop("tick(i)"))), 2],
    ["Loop of await object.method() / plain Node", ...(await againstNode(awaitLoop("holder.tick(i)"))), 2],
    ["Loop of await on another promise / plain Node", ...(await againstNode(awaitLoop("plain(i)"))), 2],
    ["Completion, 200 cells", completion, undefined, 50],
    ["Completion, 2,000 cells / 200", await timeCompletion(2000), completion, 3],
    [
      "Cell of 10,000 lines / 1,000",
      ...(await tenfold(
        (n) => Array.from({ length: n }, (_, i) => `const v${i}: number = await ${i}`).join("\n"),
        1000,
      )),
      15,
    ],
    [
      "1,000,000 printed lines / 100,000",
      ...(await tenfold((n) => `for (let i = 0; i < ${n}; i++) console.log(i)`, 1e5)),
      15,
    ],
    ["Display of 20 MB / 2 MB", ...(await tenfold((n) => `display.raw({ "text/html": "x".repeat(${n}) })`, 2e6)), 15],
    ["CPU in an idle second", await withKernel(idleCpu), undefined, 5],
  ];
}
