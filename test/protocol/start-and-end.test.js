import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { Client } from "../support/client.js";
import { connectionFor, kernelFor } from "../support/kernel.js";
import { cli, isAlive, run, temporaryFolder, until, writeFiles } from "../support/machine.js";

async function assertRefused(content, pattern, env) {
  const folder = temporaryFolder(
    content === undefined ? {} : { "c.json": typeof content === "string" ? content : JSON.stringify(content) },
  );
  const { status, stderr } = await run(process.execPath, [cli, "start", "--connection-file", join(folder, "c.json")], {
    env,
  });
  assert.equal(status, 1, stderr);
  assert.match(stderr, /^async-node-kernel: .*\n$/);
  assert.match(stderr, pattern);
}

test("a bad connection file ends in one clear line", async () => {
  const good = await connectionFor();
  await assertRefused(undefined, /c\.json does not exist/);
  await assertRefused("", /not valid JSON/);
  await assertRefused('{ "key": "secret" oops', /^(?!.*secret).*not valid JSON/);
  await assertRefused({ ...good, shell_port: undefined }, /"shell_port" is missing/);
  await assertRefused({ ...good, hb_port: "x" }, /"hb_port" must be integer/);
  await assertRefused({ ...good, transport: "udp" }, /"transport" must be one of tcp, ipc/);
  await assertRefused({ ...good, signature_scheme: "hmac-nope" }, /"hmac-nope" is not supported/);
  await assertRefused(good, /ASYNC_NODE_TIMEOUT must be a number/, { ASYNC_NODE_TIMEOUT: "soon" });
});

test("a port in use ends in one clear line", async (t) => {
  const taken = createServer().listen(0, "127.0.0.1");
  t.after(() => taken.close());
  await once(taken, "listening");
  await assertRefused(
    await connectionFor("", { stdin_port: taken.address().port }),
    /Cannot listen on .* stdin channel: Address already in use/,
  );
});

for (const [what, encode] of Object.entries({
  "a byte-order mark and CRLF": (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`,
  "UTF-16": (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  "big-endian UTF-16 without a mark": (text) => Buffer.from(text, "utf16le").swap16(),
})) {
  test(`a connection file with ${what} works`, async (t) => (await kernelFor(t, { encode })).gives("1", "1"));
}

test("shutdown is answered, and exits with status 0", async (t) => {
  const kernel = await kernelFor(t);
  await kernel.ok(
    'setInterval(() => {}, 1e3); process.on("exit", () => { throw new Error("in the way") }); require("node:net").createServer().listen(0, "127.0.0.1"); 0',
  );
  assert.deepEqual(await kernel.ask("shutdown_request", { restart: true }, "control"), { status: "ok", restart: true });
  assert.deepEqual(await kernel.exited, [0, null]);
});

test("a kernel that is told of no parent outlives its launcher", async (t) => {
  const folder = temporaryFolder();
  const connection = await connectionFor(folder);
  writeFiles(folder, { "c.json": JSON.stringify(connection) });
  const launch = `require("child_process").spawn(process.execPath, ${JSON.stringify([cli, "start", "--connection-file", "c.json"])}, { detached: true, stdio: "ignore" })`;
  const parent = spawn(process.execPath, ["-e", launch], {
    cwd: folder,
    env: { ...process.env, JPY_PARENT_PID: undefined },
  });
  const client = await new Client(connection).ready();
  const pid = Number((await client.ok("process.pid")).value);
  t.after(() => (client.disconnect(), process.kill(pid, "SIGKILL")));
  parent.kill("SIGKILL");
  await client.gives("await new Promise((go) => setTimeout(go, 2500)); 1", "1");
});

test("the kernel exits when its parent is killed, even from a busy cell", async (t) => {
  const folder = temporaryFolder();
  const connection = await connectionFor(folder);
  writeFiles(folder, { "c.json": JSON.stringify(connection) });
  const launch = `require("child_process").spawn(process.execPath, ${JSON.stringify([cli, "start", "--connection-file", "c.json"])}, { detached: true, env: { ...process.env, JPY_PARENT_PID: process.pid } })`;
  const parent = spawn(process.execPath, ["-e", launch], { cwd: folder });
  const client = new Client(connection);
  t.after(() => (client.disconnect(), parent.kill()));
  const pid = Number((await (await client.ready()).ok("process.pid")).value);
  await client.started('console.log("go"); for (;;);');
  parent.kill("SIGKILL");
  await until(() => !isAlive(pid));
});
