import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());
await k.ok('import { comms } from "async-node-kernel"; import * as w from "async-node-kernel/widgets"');

async function deliver(type, content, options) {
  const request = k.send(type, content, options);
  await k.until(() => request.idle);
  return request;
}

const tell = (comm_id, data, buffers) => deliver("comm_msg", { comm_id, data }, { buffers });
const opened = (cell, model) => cell.contents("comm_open").find(({ data }) => data.state._model_name === model);
const updates = (request) => request.contents("comm_msg").map(({ data }) => data.state);

test("a comm that the kernel opens carries data and buffers both ways", async () => {
  const cell =
    await k.started(`const link = comms.open("dial", { a: 1 }, { metadata: { m: 2 }, buffers: [Uint8Array.of(0, 1, 255).subarray(1)] })
    link.onClose(() => console.log("closed")); console.log("go")
    await new Promise((resolve) => link.onMessage(({ data, buffers }) => resolve([data, [...buffers[0]]])))`);
  const { content, metadata, buffers } = cell.iopub.find(({ type }) => type === "comm_open");
  assert.deepEqual([content.data, metadata, [...buffers[0]]], [{ a: 1 }, { m: 2 }, [1, 255]]);
  assert.deepEqual((await k.ask("comm_info_request", { target_name: "dial" })).comms, {
    [content.comm_id]: { target_name: "dial" },
  });
  await tell(content.comm_id, { turn: 3 }, [Buffer.of(9)]);
  assert.equal((await k.finish(cell)).value, "[ { turn: 3 }, [ 9 ] ]");
  assert.equal((await deliver("comm_close", { comm_id: content.comm_id })).stdout, "closed\n");
  assert.deepEqual((await k.ask("comm_info_request")).comms, {});
  await k.fails("link.send({})", /closed/);
});

test("the front end can open a registered target; an unknown or failing one is closed", async () => {
  await k.ok(
    'comms.register("echo", (comm, { data }) => comm.send(data)); comms.register("bad", () => { throw new Error("oops") }); 0',
  );
  const open = (target_name) => deliver("comm_open", { comm_id: target_name, target_name, data: { n: 1 } });
  assert.deepEqual((await open("echo")).contents("comm_msg"), [{ comm_id: "echo", data: { n: 1 } }]);
  for (const target of ["nobody", "bad"])
    assert.deepEqual((await open(target)).contents("comm_close"), [{ comm_id: target, data: {} }]);
  assert.deepEqual((await tell("nobody", {})).kinds, ["busy", "idle"]);
});

test("a comm listener that hangs can be stopped", async () => {
  await k.ok('comms.register("stuck", () => { console.log("go"); for (;;); }); 0');
  const request = k.send("comm_open", { comm_id: "stuck", target_name: "stuck" });
  await k.until(() => request.stdout);
  await k.interrupt();
  await k.until(() => request.idle);
  await k.gives("1", "1");
});

test("a slider opens, displays, and stays the same on both sides", async () => {
  const cell = await k.ok(
    'const slider = new w.IntSlider({ value: 3, max: 9, layout: { width: "5em" } }); slider.observe("value", (change) => console.log(change)); slider',
  );
  const { comm_id, data } = opened(cell, "IntSliderModel");
  assert.deepEqual(
    [data.state.value, data.state._view_name, data.state.layout],
    [3, "IntSliderView", `IPY_MODEL_${opened(cell, "LayoutModel").comm_id}`],
  );
  assert.deepEqual(cell.iopub.find(({ type }) => type === "comm_open").metadata, { version: "2.1.0" });
  assert.deepEqual(cell.bundles, [
    {
      "application/vnd.jupyter.widget-view+json": { model_id: comm_id, version_major: 2, version_minor: 0 },
      "text/plain": "IntSlider { value: 3 }",
    },
  ]);
  assert.deepEqual(updates(await k.ok("slider.value = 4; slider.value = 4")), [{ value: 4 }]);
  const waiting = await k.started('console.log("go"); await slider.changed()');
  const moved = await tell(comm_id, { method: "update", state: { value: 7 }, buffer_paths: [] });
  assert.deepEqual(moved.contents("comm_msg")[0].data, {
    method: "echo_update",
    state: { value: 7 },
    buffer_paths: [],
  });
  assert.deepEqual(
    [(await k.finish(waiting)).value, cell.stdout],
    ["7", "{ value: 4, previous: 3 }\n{ value: 7, previous: 4 }\n"],
  );
  assert.equal(updates(await tell(comm_id, { method: "request_state" }))[0].max, 9);
  await k.fails("slider.value = 'x'", /value must be of type number/);
  await k.fails("new w.Text({ valeu: 1 })", /valeu/);
});

test("a slider's value stays inside its range", async () => {
  await k.gives(
    'const short = new (require("async-node-kernel/widgets").IntSlider)({ max: 10 }); short.value = 99; const atMost = short.value; short.max = 5; [atMost, short.value]',
    "[ 10, 5 ]",
  );
  await k.fails("short.min = 6", /min \(6\) is above max \(5\)/);
});

test("a click can be awaited, and the wait interrupted", async () => {
  const { comm_id } = opened(await k.ok("const button = new w.Button()"), "ButtonModel");
  await k.interrupted('console.log("go"); await button.clicked()');
  const cell = await k.started('console.log("go"); await button.clicked(); "clicked"');
  await tell(comm_id, { method: "custom", content: { event: "click" } });
  assert.equal((await k.finish(cell)).value, "'clicked'");
});

test("a dropdown's options may be any values", async () => {
  const { comm_id, data } = opened(
    await k.ok("const menu = new w.Dropdown({ options: [{ id: 1 }, { id: 2 }], label: ({ id }) => `No. ${id}` })"),
    "DropdownModel",
  );
  assert.deepEqual([data.state._options_labels, data.state.index], [["No. 1", "No. 2"], 0]);
  const cell = await k.started('console.log("go"); await menu.changed()');
  await tell(comm_id, { method: "update", state: { index: 1 } });
  assert.equal((await k.finish(cell)).value, "{ id: 2 }");
});

test("an Output takes what is printed and displayed inside it", async () => {
  const cell = await k.ok(
    'const out = new w.Output(); await out.capture(async () => { console.log("a"); await 0; console.log("b"); display.html("0").update("1") })',
  );
  assert.deepEqual([cell.stdout, cell.bundles], ["", []]);
  assert.deepEqual(updates(cell).at(-1).outputs, [
    { output_type: "stream", name: "stdout", text: "a\nb\n" },
    { output_type: "display_data", data: { "text/html": "1", "text/plain": "1" }, metadata: {} },
  ]);
  await k.gives(
    "out.clear({ wait: true }); const before = out.outputs.length; out.append(1); [before, out.outputs.length]",
    "[ 2, 1 ]",
  );
});

test("anywidget carries binary state, and a reloaded browser gets every state back", async () => {
  const cell = await k.ok(
    'const custom = w.anywidget({ esm: "export default {}", state: { image: { bytes: Uint8Array.of(1) } } }); const box = new w.VBox([custom, slider])',
  );
  const { comm_id, data } = opened(cell, "AnyModel");
  assert.deepEqual(
    [data.state.image, data.buffer_paths, data.state._esm],
    [{}, [["image", "bytes"]], "export default {}"],
  );
  await tell(comm_id, { method: "update", state: { image: {} }, buffer_paths: [["image", "bytes"]] }, [Buffer.of(2)]);
  await k.gives("button.close(); custom.image", "{ bytes: Uint8Array(1) [ 2 ] }");
  await deliver("comm_open", { comm_id: "control", target_name: "jupyter.widget.control" });
  const { states, buffer_paths } = (await tell("control", { method: "request_states" })).contents("comm_msg")[0].data;
  const named = (model) => Object.values(states).filter(({ model_name }) => model_name === model);
  assert.deepEqual(buffer_paths, [[comm_id, "state", "image", "bytes"]]);
  assert.deepEqual(
    [named("IntSliderModel")[0].state.value, named("VBoxModel")[0].state.children[0], named("ButtonModel")],
    [7, `IPY_MODEL_${comm_id}`, []],
  );
});
