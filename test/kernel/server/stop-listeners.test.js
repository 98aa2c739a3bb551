// What a Stop does to listeners, and to the connections, watchers and threads that they listen to.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";
import { PRELUDE } from "../../support/stuck-cells.js";

const k = await Kernel.start({ files: { "watched/file": "" } });
after(() => k.stop());
await k.ok(`${PRELUDE}; import net from "node:net"; import { EventEmitter, once } from "node:events"
  import { pipeline } from "node:stream/promises"; import { Writable } from "node:stream"; import { Worker } from "node:worker_threads"
  var count = 0; const note = () => count++
  const serve = async (talk) => { const server = net.createServer((socket) => talk(socket.on("error", () => {})))
    await once(server.listen(0, "127.0.0.1"), "listening"); return () => net.connect(server.address().port, "127.0.0.1") }
  const feed = await serve((socket) => setInterval(() => socket.writable && socket.write("news"), 3))`);

const STILL = "await sleep(60); const mark = count; await sleep(80); count - mark";

/** Stops a cell once `code` has made `count` grow, and checks that it grows no more. */
async function assertSilenced(code) {
  await k.interrupted(`count = 0; ${code}; while (count < 2) await sleep(2); go(); await forever()`);
  assert.equal((await k.ok(STILL)).value, "0", code);
}

test("what was going on before calls a stopped cell's listeners no more", async () => {
  await k.ok(`const bus = new EventEmitter(), target = new EventTarget(), { port1, port2 } = new MessageChannel()
    const observers = [], subject = { subscribe: (observer) => observers.push(observer.next ?? observer) }
    var others = 0; bus.on("news", () => others++)
    setInterval(() => { bus.emit("news"); target.dispatchEvent(new Event("news")); port1.postMessage(1); observers.forEach((each) => each()) }, 3)`);
  for (const code of [
    'bus.on("news", () => count++)',
    'bus.on("error", note).addListener("other", note); bus.on("other", note).on("news", note)',
    'bus?.on("news", function () { count++ })',
    'target.addEventListener("news", () => count++, { passive: true })',
    "port2.onmessage = () => count++",
    "subject.subscribe(() => count++)",
    "subject.subscribe({ next: () => count++ })",
    'feed().on("data", () => count++)',
    'const socket = feed(); socket.on("connect", () => socket.on("data", note))',
  ])
    await assertSilenced(code);
  await k.ok("for (const mark = others; others < mark + 2; ) await sleep(2)");
});

test("a listener can be found and removed by its name, and keeps its this and its result", async () => {
  await k.gives(
    `const own = new EventEmitter(), plain = { on(_, listener) { this.listener = listener } }; let self
    own.on("news", note); const found = own.listeners("news")[0] === note; own.off("news", note)
    plain.on("news", note); const same = plain.listener === note
    plain.on("news", function (n) { self = this; return n + 1 });
    [found, own.listenerCount("news"), same, plain.listener(1), self === plain, plain.listener.length]`,
    "[ true, 0, true, 2, true, 1 ]",
  );
});

test("a later cell's events reach them, unless the cell was replaced", async () => {
  await k.interrupted('const own = new EventEmitter().on("news", () => count++); go(); await forever()');
  await k.gives('count = 0; own.emit("news"); count', "1");
  await k.ok('own.removeAllListeners("news"); 0');
  for (const _ of [1, 2, 3]) await k.ok('// replace\nown.on("news", note); 0');
  await k.gives('count = 0; own.emit("news"); count', "1");
});

test("a client that the stopped cell set up serves later cells, with no answer lost", async () => {
  await k.ok(
    'var answer; const echo = await serve((socket) => socket.on("data", (text) => (answer = () => socket.write(text))))',
  );
  await k.interrupted(`const socket = echo(), waiting = []; socket.on("data", (text) => waiting.shift()(String(text)))
    const ask = (text) => new Promise((resolve) => { waiting.push(resolve); socket.write(text) })
    const asked = ask("first"); while (!answer) await sleep(1); go(); await asked`);
  await k.ok("answer(); answer = undefined; while (socket.bytesRead === 0) await sleep(1)");
  await k.gives('const second = ask("second"); while (!answer) await sleep(1); answer(); await second', "'second'");
});

test("a connection that flows into a sink, a watcher and a thread end", async () => {
  await k.ok(`const sink = () => new Writable({ write: (_, __, done) => done(null, count++) })
    const beats = new Int32Array(new SharedArrayBuffer(4)); let seen = 0
    setInterval(() => { fs.writeFileSync("watched/file", "new"); count += beats[0] - seen; seen = beats[0] }, 5)`);
  for (const code of [
    "feed().pipe(sink())",
    "pipeline(feed(), sink())",
    'fs.watch("watched", note)',
    'new Worker("setInterval(() => require(`worker_threads`).workerData[0]++, 3)", { eval: true, workerData: beats })',
  ])
    await assertSilenced(code);
});

test("another cell's stream flows on when a stopped cell's pipe from it ends", async () => {
  await k.ok(
    'var heard = 0; const shared = feed().pipe(new (require("stream").PassThrough)()).on("data", () => heard++)',
  );
  await assertSilenced("shared.pipe(sink())");
  await k.ok("for (const mark = heard; heard < mark + 2; ) await sleep(2)");
});

test("copying a folder ends", async () => {
  await k.ok('fs.mkdirSync("many"); for (let n = 0; n < 200; n++) fs.writeFileSync(`many/${n}`, "")');
  await k.ok('var outcome; const slowly = require("timers/promises").scheduler');
  await k.interrupted(`fs.promises.cp("many", "copy", { recursive: true, filter: () => slowly.wait(20).then(() => true) })
    .then(() => (outcome = "copied"), (error) => (outcome = error.name)); go(); await forever()`);
  await k.gives("while (!outcome) await sleep(5); outcome", "'AbortError'");
});
