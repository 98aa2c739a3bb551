// What only Windows does differently. TEST_SHARE names a writable share, such as \\server\folder.
import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor, OUR_ARGV } from "../support/kernel.js";
import { isAlive, temporaryFolder, until, writeFiles } from "../support/machine.js";

const files = {
  "linger.js":
    'require("fs").writeFileSync(process.argv[2], `${process.pid}`); console.log("go"); setInterval(() => {}, 99)',
  "words.js": "console.log(JSON.stringify(process.argv.slice(2)))",
  // A character is cut between two writes, and the last line is in a code page and has no end.
  "mixed.js": `const bytes = Buffer.from("ж😀\\n"), out = process.stdout
    out.write(bytes.subarray(0, 3))
    setTimeout(() => out.write(Buffer.concat([bytes.subarray(3), Buffer.from([0x61, 0xe1])])), 100)`,
};
const k = await Kernel.start({ files });
after(() => k.stop());

const pidIn = (kernel, name) => Number(readFileSync(join(kernel.folder, name), "utf8"));
const isWine = process.env.WINEPREFIX !== undefined;
const NODE = `"${process.execPath}"`;

test("Stop ends the children of a command", async () => {
  for (const [index, start] of ["%sh ", "!", "%%sh\necho first\n"].entries()) {
    await k.interrupted(`${start}node linger.js pid${index}`, { after: "go" });
    await until(() => !isAlive(pidIn(k, `pid${index}`)), `end of the grandchild of ${start}`, 10_000);
  }
});

test("they also end with the kernel", async (t) => {
  const kernel = await kernelFor(t, { files });
  await kernel.ok(`const child = require("node:child_process").exec(${JSON.stringify(`${NODE} linger.js pid`)})
    await require("node:events").once(child.stdout, "data")`);
  assert.equal(await kernel.shutDown(), 0);
  await until(() => !isAlive(pidIn(kernel, "pid")), "end of the grandchild", 10_000);
});

test("%%sh runs every line, whatever its letters, and fails by its status", async () => {
  const cell = await k.ok("%%sh\nset name=жé\necho one\nnode words.js %name% 日本");
  assert.deepEqual(cell.stdout.split(/\r?\n/), ["one", '["жé","日本"]', ""]);
  await k.fails("%%sh\necho one\nexit /b 3", /exited with status 3/);
});

test("a value in a command stays one word", async () => {
  // Wine's cmd.exe expands a variable's value once more, which that of Windows does not.
  const percent = isWine ? "" : "%PATH%";
  const values = ["a b", 'say "hi" & echo no', percent, "C:\\folder\\", "a|b>c^", "жé"];
  await k.ok(`const [a, b, c, d, e, f] = ${JSON.stringify(values)}`);
  assert.deepEqual(JSON.parse((await k.ok("!node words.js {a} {b} {c} {d} {e} {f}")).stdout), values);
});

test("a completed path is one word to cmd.exe", async (t) => {
  const kernel = await kernelFor(t, { files: { "data/trips 2026.csv": "", "old data/sub/a.csv": "" } });
  const expected = {
    "!type data\\tr": '"data\\trips 2026.csv"',
    "!type data/tr": '"data\\trips 2026.csv"',
    "!type data\\": '"data\\trips 2026.csv"',
    "!type ol": '"old data\\',
    '!type "old data\\': "old data\\sub\\",
    "%cd old data\\s": "old data\\sub\\",
    "%cd old data/s": "old data/sub/",
  };
  for (const [code, match] of Object.entries(expected)) {
    const reply = await kernel.ask("complete_request", { code, cursor_pos: code.length });
    assert.deepEqual(reply.matches, [match], code);
  }
});

test("output in the console's code page is read, and so is UTF-8", async () => {
  assert.equal((await k.ok("!echo café")).stdout.trim(), "café");
  await k.gives("const lines = !echo café\nlines", "[ 'café' ]");
  const blocking = await k.ok('require("node:child_process").execSync("echo café", { stdio: "inherit" })');
  assert.equal(blocking.stdout.trim(), "café");
  assert.match((await k.ok("!node mixed.js")).stdout, /^ж😀\na\p{L}$/u);
});

test("npm starts, and so does a tool that is a batch file, with its arguments as they are", async (t) => {
  assert.match((await k.ok("%npm --version")).stdout, /^\d+\.\d+/);
  const tools = temporaryFolder({
    pnpm: "#!/bin/sh",
    "pnpm.cmd": '@ECHO off\r\n"%dp0%\\node.exe"\r\n"%_prog%" "%dp0%\\node_modules\\pnpm\\bin\\pnpm.cjs" %*\r\n',
    "node_modules/pnpm/bin/pnpm.cjs": files["words.js"],
  });
  const kernel = await kernelFor(t, { env: { PATH: tools + delimiter + process.env.PATH } });
  assert.deepEqual(JSON.parse((await kernel.ok("%pnpm add a@^1 b&c %OS%")).stdout), ["add", "a@^1", "b&c", "%OS%"]);
});

test("a notebook on a share imports, uses threads and is stopped", { skip: !process.env.TEST_SHARE }, async (t) => {
  const folder = mkdtempSync(join(process.env.TEST_SHARE, "notes-"));
  writeFiles(folder, {
    "own.ts": "let count: number = 0; export const next = () => ++count; export const fail = () => null!.x",
    "own.cjs": "let count = 0; exports.next = () => ++count",
  });
  // Wine cannot start a process there.
  const start = `process.chdir(${JSON.stringify(folder)}); require(process.argv[1])`;
  const kernel = await kernelFor(t, { argv: [process.execPath, "-e", start, ...OUR_ARGV.slice(1)] });
  t.after(() => rmSync(folder, { recursive: true, maxRetries: 5 }));
  await kernel.ok('import { caller } from "async-node-kernel"; import { next, fail } from "./own.ts"');
  await kernel.ok('const other = require("./own.cjs"); next(); other.next()');
  await kernel.gives("await caller.toThread(() => [next(), other.next()])", "[ 2, 2 ]");
  assert.match((await kernel.fails("fail()", /TypeError/)).traceback, /own\.ts:1/);
  await kernel.interrupted('console.log("go"); for (;;) next()');
  // Wine's pushd gives a share no drive letter.
  if (!isWine) assert.match((await kernel.ok("!dir /b")).stdout, /own\.ts/);
  await kernel.fails("%%sh\necho one\nexit /b 3", /exited with status 3/);
});
