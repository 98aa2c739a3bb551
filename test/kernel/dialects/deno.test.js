import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { freePorts, root } from "../../support/machine.js";

const PNG = Buffer.from("89504e470d0a1a0a00", "hex");
const k = await Kernel.start({
  env: { ASYNC_NODE_CHART_PICTURES: "off" },
  files: {
    "dot.png": PNG,
    "word.txt": "fern",
    "lib.ts":
      'export const read = () => Deno.readTextFile("word.txt"), seen = [typeof Deno, { Deno }.Deno.cwd() === process.cwd()]',
    "own.mjs": "const Deno = 1; export default Deno",
  },
});
after(() => k.stop());
const [, uses] = JSON.parse(readFileSync(join(root, "test/fixtures/deno-system.ipynb"), "utf8")).cells;

test("files, commands and servers do what they do in Deno", { skip: process.platform === "win32" }, async (t) => {
  assert.equal((await (await kernelFor(t)).ok(uses.source.join(""))).stdout, uses.outputs[0].text.join(""));
});

test("Deno is there for cells, own files and threads, but not for a test of the runtime", async () => {
  await k.gives(
    'import { read, seen } from "./lib"; import own from "./own.mjs"; [await read(), ...seen, own]',
    "[ 'fern', 'undefined', true, 1 ]",
  );
  await k.gives(
    'import { caller } from "async-node-kernel"; await caller.toThread(async () => await read() + Deno.readTextFileSync("word.txt"))',
    "'fernfern'",
  );
  await k.gives(
    "[typeof Deno, 'Deno' in globalThis, String(read)]",
    `[ 'undefined', false, '() => Deno.readTextFile("word.txt")' ]`,
  );
  await k.gives("const Deno = 2; Deno", "2");
  await k.gives("%reset\nDeno.pid === process.pid", "true");
});

test("Deno.jupyter shows, updates and formats", async () => {
  const cell = await k.ok(`const { display, md, html, svg, image, format, $display, broadcast } = Deno.jupyter
    await display(html\`<b>\${"<i>"}</b>\`, { display_id: "mine" })
    await display({ "text/plain": "later" }, { raw: true, update: true, display_id: "mine" })
    await display({ [$display]: async () => ({ "text/latex": "$x$" }) })
    await display(image("dot.png")); await display(svg\`<svg></svg>\`)
    await broadcast("display_data", { data: { "text/html": "sent" } })
    await broadcast("comm_open", { comm_id: "c", target_name: "t", data: {} }, { metadata: { version: "2" }, buffers: [new Uint8Array(2)] })
    md\`\${Object.keys(await format([{ a: 1 }])).includes("text/html")}\``);
  const mimes = ["text/html", "text/latex", "image/png", "image/svg+xml", "text/html", "text/markdown"];
  assert.deepEqual(
    cell.bundles.map((bundle, index) => bundle[mimes[index]]),
    ["<b><i></b>", "$x$", PNG.toString("base64"), '<svg xmlns="http://www.w3.org/2000/svg"></svg>', "sent", "true"],
  );
  assert.deepEqual(
    cell.contents("update_display_data").map(({ transient }) => transient),
    [{ display_id: "mine" }],
  );
  assert.equal(cell.contents("comm_open")[0].comm_id, "c");
  await k.fails('await broadcast("status", { execution_state: "idle" })', /type of a broadcast/);
});

test("a server's cell can be run again, and Stop ends its command", async () => {
  const [port] = await freePorts(1);
  const code = `const server = Deno.serve({ hostname: "127.0.0.1", port: ${port} }, () => new Response(String(runs)))`;
  await k.ok("let runs = 0");
  for (const runs of [1, 2]) {
    assert.match((await k.ok(`runs++; ${code}`)).stderr, /Listening on/);
    assert.equal(
      await (await fetch(`http://127.0.0.1:${port}`, { headers: { connection: "close" } })).text(),
      String(runs),
    );
  }
  await k.interrupted(
    `await new Deno.Command(process.execPath, { args: ["-e", "console.log('go'); setInterval(() => {}, 99)"] }).spawn().status`,
  );
});

test("tests report, and a member that is lacking names Node's way", async () => {
  assert.match(
    (await k.ok('Deno.test("adds", async (t) => { await t.step("inner", () => {}) })')).stdout,
    /inner[^]*adds/,
  );
  await k.gives('({ [Symbol.for("Deno.customInspect")]: () => "custom" })', "custom");
  await k.fails('Deno.watchFs(".")', /NotSupported: Deno.watchFs is not available.*node:fs/);
  await k.fails("new Deno.UnsafePointerView()", /koffi/);
});

test("type checks know Deno", async () => {
  await k.fails(
    '%typecheck error\nconst info: Deno.FileInfo = await Deno.stat("."); const size: string = info.size',
    /'number' is not assignable/,
  );
});
