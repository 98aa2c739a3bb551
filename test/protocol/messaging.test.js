import assert from "node:assert/strict";
import { after, test } from "node:test";
import * as zmq from "zeromq";
import { Client } from "../support/client.js";
import { Kernel, kernelFor } from "../support/kernel.js";

const k = await Kernel.start({ connection: { transport: "tcp" } });
after(() => k.stop());

test("a cell is busy, input, result, idle, all from one session", async () => {
  const cell = await k.ok("1 + 1");
  assert.deepEqual(cell.kinds, ["busy", "execute_input", "execute_result", "idle"]);
  assert.deepEqual(cell.reply, { status: "ok", execution_count: 1, payload: [], user_expressions: {} });
  await k.ok('import { caller } from "async-node-kernel"; await caller.toThread(() => console.log(1))');
  assert.equal(new Set(k.published.map(({ header }) => header.session)).size, 1);
  assert.equal(new Set(k.published.map(({ header }) => header.msg_id)).size, k.published.length);
});

test("kernel_info comes on shell and control", async () => {
  for (const channel of ["shell", "control"]) {
    const { protocol_version, language_info, supported_features } = await k.ask("kernel_info_request", {}, channel);
    assert.deepEqual(
      [protocol_version, language_info.name, supported_features],
      ["5.5", "typescript", ["debugger", "kernel subshells"]],
    );
  }
});

test("silent and unstored requests leave the count and the history alone", async () => {
  const count = (await k.ok("'stored'")).reply.execution_count;
  assert.deepEqual((await k.ok("console.log(1); display(2); 3", { silent: true })).kinds, ["busy", "idle"]);
  assert.deepEqual((await k.run("throw 1", { silent: true })).kinds, ["busy", "idle"]);
  await k.gives("4", "4", { store_history: false });
  assert.equal((await k.fails("throw 1", /1/)).reply.execution_count, count + 1);
  const { history } = await k.ask("history_request", { hist_access_type: "tail", n: 2, output: true });
  assert.deepEqual(history, [
    [1, count, ["'stored'", "'stored'"]],
    [1, count + 1, ["throw 1", null]],
  ]);
});

test("history by range and by pattern", async (t) => {
  const kernel = await kernelFor(t);
  for (const code of ["1 + 1", "2 * 2", "1 + 1", "1 + 3"]) await kernel.ok(code);
  const lines = async (request) => (await kernel.ask("history_request", request)).history.map(([, line]) => line);
  assert.deepEqual(await lines({ hist_access_type: "range", session: 0, start: 2, stop: 4 }), [2, 3]);
  assert.deepEqual(await lines({ hist_access_type: "range", session: -1 }), []);
  assert.deepEqual(await lines({ hist_access_type: "search", pattern: "1 + ?" }), [1, 3, 4]);
  assert.deepEqual(await lines({ hist_access_type: "search", pattern: "*+*", unique: true }), [3, 4]);
  assert.deepEqual(await lines({ hist_access_type: "search", pattern: "*1", n: 1 }), [3]);
});

test("each user expression has its own result or error", async () => {
  const { good, bad } = (await k.ok("var n = 6", { user_expressions: { good: "n * 7", bad: "nope" } })).reply
    .user_expressions;
  assert.deepEqual([good, bad.ename], [{ status: "ok", data: { "text/plain": "42" }, metadata: {} }, "ReferenceError"]);
});

test("is_complete", async () => {
  const cases = {
    complete: ["1 + 1", "", "{ a: 1, b: 2 }", "await x", "%sh ls", "Math?", "%%sh\nls\n", "const s: string = '{'"],
    incomplete: [
      "function f() {",
      "`a",
      "`a${b",
      "/* a",
      "[1,",
      "1 +",
      "x.",
      "const é = '🌲' +",
      "if (x)",
      "%%sh\nls",
      "class A {\n  m() {}",
      "interface A {",
    ],
    invalid: ["1 +* 2", "'a", "}", "let 1"],
  };
  for (const [status, codes] of Object.entries(cases)) {
    for (const code of codes) assert.equal((await k.ask("is_complete_request", { code })).status, status, code);
  }
  assert.equal((await k.ask("is_complete_request", { code: "{\n  if (x) {" })).indent, "    ");
});

test("all but execution is answered while a cell computes", async () => {
  const cell = await k.started('console.log("go"); for (;;);');
  assert.equal((await k.ask("kernel_info_request")).status, "ok");
  assert.equal((await k.ask("comm_info_request")).status, "ok");
  assert.equal((await k.ask("is_complete_request", { code: "1" })).status, "complete");
  assert.equal((await k.ask("history_request", { hist_access_type: "tail", n: 1 })).history.length, 1);
  const heart = new zmq.Request({ linger: 0 });
  heart.connect(k.address("hb"));
  await heart.send("ping");
  assert.equal(String(await heart.receive()), "ping");
  heart.close();
  await k.interrupt();
  await k.finish(cell);
});

test("wrongly signed, repeated and broken messages are dropped and logged", async () => {
  await k.ok("var runs = 0");
  const { frames: good } = k.frames("execute_request", { code: "runs++" });
  const signed = (...parts) => ["<IDS|MSG>", k.sign(parts), ...parts];
  const bad = [
    good.with(1, "0".repeat(64)),
    good.with(1, ""),
    good.with(5, '{"code":"runs += 10"}'),
    good.slice(1),
    good.slice(0, 4),
    signed("[]", "{}", "{}", "{}"),
  ];
  for (const frames of [...bad, good, good]) await k.sockets.shell.send(frames);
  await k.gives("runs", "1");
  for (const why of [
    /signature is wrong/,
    /no delimiter/,
    /too few frames/,
    /header is not valid/,
    /repeats an earlier one/,
  ])
    await k.logged(why);
});

test("invalid content gets an error that names the field", async () => {
  for (const [type, content, pattern] of [
    ["execute_request", { code: 7 }, /"code" must be string/],
    ["execute_request", {}, /"code" is missing/],
    ["execute_request", null, /must be object/],
    ["execute_request", { code: "", user_expressions: { a: 1 } }, /"user_expressions\.a"/],
    ["complete_request", { code: "", cursor_pos: -1 }, /"cursor_pos"/],
    ["history_request", { hist_access_type: "all" }, /"hist_access_type" must be one of tail, range, search/],
    ["shutdown_request", { restart: "yes" }, /"restart" must be boolean/],
  ]) {
    assert.match((await k.ask(type, content)).evalue, pattern);
  }
});

test("an unknown message gets busy and idle, and no reply", async () => {
  for (const type of ["usage_request", "constructor"]) {
    const request = k.send(type);
    await k.until(() => request.idle);
    await k.ask("kernel_info_request");
    assert.deepEqual([request.kinds, request.replies], [["busy", "idle"], []]);
  }
});

test("a second client is welcomed, sees all output, and gets its own replies", async () => {
  const second = await new Client(k.connection).ready();
  const cells = Array.from({ length: 40 }, (_, i) => [k, second][i % 2].submit(`${i}`));
  for (const [i, cell] of cells.entries()) assert.equal((await [k, second][i % 2].finish(cell)).value, `${i}`);
  await second.until(() => second.published.filter(({ type }) => type === "execute_result").length === 40);
  assert.deepEqual([second.published[0].type, second.published[0].parent], ["iopub_welcome", {}]);
  second.disconnect();
});

test("exit asks a console to leave", async () => {
  assert.deepEqual((await k.ok("exit")).reply.payload, [{ source: "ask_exit", keepkernel: false }]);
  await k.ok("const quit = 3");
  await k.gives("quit", "3");
});

const { publicKey, secretKey } = zmq.curveKeyPair();
for (const [what, connection] of [
  ["an empty key", { key: "" }],
  ["another signature scheme", { signature_scheme: "hmac-sha512" }],
  ["CurveZMQ", { transport: "tcp", curve_publickey: publicKey, curve_secretkey: secretKey }],
]) {
  test(`${what} works`, async (t) => (await kernelFor(t, { connection })).gives("1 + 1", "2"));
}

test("with CurveZMQ, a client without the key is turned away", async (t) => {
  const kernel = await kernelFor(t, {
    connection: { transport: "tcp", curve_publickey: publicKey, curve_secretkey: secretKey },
  });
  const plain = new zmq.Dealer({ linger: 0 });
  t.after(() => plain.close());
  // Events are recorded from the first use of this, and a refused client does not try again.
  const { events } = plain;
  plain.connect(kernel.address("shell"));
  for await (const { type } of events) {
    assert.notEqual(type, "handshake");
    if (type === "disconnect") break;
  }
});
