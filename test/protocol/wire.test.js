import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { kernelFor } from "../support/kernel.js";
import { SCALE, SEED } from "../support/scale.js";
import { importSource } from "../support/source.js";

const { Wire, WireError, REPLAY_WINDOW } = await importSource("protocol/wire.ts");

const toBuffers = (frames) => frames.map((frame) => Buffer.from(frame));
const encoded = (wire, content = "{}") =>
  toBuffers(wire.encode(["id"], { type: "execute_request", parent: "{}", content }));
const anyFrames = fc.array(
  fc.oneof(
    fc.uint8Array(),
    fc.json(),
    fc.constantFrom("<IDS|MSG>", "", "{}", '{"msg_id":"1","msg_type":"execute_request"}'),
  ),
  { maxLength: 9 },
);

test("random frames are refused, and never crash the decoder", () => {
  const [signing, open] = [new Wire("key", "hmac-sha256"), new Wire("", "")];
  const property = fc.property(anyFrames, (frames) => {
    assert.throws(() => signing.decode(toBuffers(frames)), WireError);
    try {
      assert.equal(typeof open.decode(toBuffers(["<IDS|MSG>", ...frames])).header.msg_type, "string");
    } catch (error) {
      assert.ok(error instanceof WireError, error);
    }
  });
  fc.assert(property, { seed: SEED, numRuns: 2000 * SCALE });
});

test("a message survives the wire, and no change to a signed byte does", () => {
  const property = fc.property(
    fc.json(),
    fc.integer({ min: 2, max: 6 }),
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
    (json, frame, at, flip) => {
      const wire = new Wire("key", "hmac-sha256");
      const frames = encoded(wire, json);
      const changed = toBuffers(frames);
      changed[frame][at % changed[frame].length] ^= flip;
      assert.throws(() => wire.decode(changed), WireError);
      assert.deepEqual(wire.decode(frames).content, JSON.parse(json));
    },
  );
  fc.assert(property, { seed: SEED, numRuns: 300 * SCALE });
});

test("repeats are refused within a window of bounded size", () => {
  const wire = new Wire("key", "hmac-sha256");
  const first = encoded(wire);
  const pass = (count) => Array.from({ length: count }, () => void wire.decode(encoded(wire)));
  wire.decode(first);
  pass(REPLAY_WINDOW);
  assert.throws(() => wire.decode(first), /repeats/);
  pass(REPLAY_WINDOW);
  assert.equal(wire.decode(first).header.msg_type, "execute_request");
});

test("a running kernel executes no random frames, and answers signed nonsense", async (t) => {
  const k = await kernelFor(t);
  await k.ok("var runs = 0");
  const { frames: good } = k.frames("execute_request", { code: "runs++" });
  for (const frames of fc.sample(anyFrames, { seed: SEED, numRuns: 300 * SCALE })) {
    for (const channel of ["shell", "control", "stdin"])
      await k.sockets[channel].send([...toBuffers(frames), ...good.with(1, "f".repeat(64))]);
  }
  const types = fc.constantFrom(
    ...["execute", "is_complete", "history", "comm_info", "delete_subshell", "debug"].map((type) => `${type}_request`),
  );
  const fields = fc.dictionary(
    fc.constantFrom("code", "silent", "n", "hist_access_type", "command", "subshell_id", "arguments"),
    fc.jsonValue(),
  );
  for (const [type, content] of fc.sample(fc.tuple(types, fc.oneof(fields, fc.jsonValue())), {
    seed: SEED,
    numRuns: 100 * SCALE,
  })) {
    assert.notEqual((await k.ask(type, content)).ename, "KernelError", JSON.stringify(content));
  }
  await k.gives("runs", "0");
});
