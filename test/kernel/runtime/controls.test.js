import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start();
after(() => k.stop());
await k.ok('import * as w from "async-node-kernel/widgets"; import { sleep } from "async-node-kernel"');

/** The widgets that the code makes, less their layouts. */
async function made(code) {
  const opened = (await k.ok(code)).contents("comm_open").map(({ comm_id: id, data }) => ({ id, ...data.state }));
  return opened.filter(({ _model_name: name }) => name !== "LayoutModel");
}

function change({ id }, state, { paths = [], buffers } = {}) {
  const sent = k.send("comm_msg", { comm_id: id, data: { method: "update", state, buffer_paths: paths } }, { buffers });
  return k.until(() => sent.idle);
}

const outputsOf = ({ id }) =>
  k.published.findLast(({ content }) => content.comm_id === id && content.data?.state?.outputs)?.content.data.state
    .outputs;
const textsOf = (output) =>
  outputsOf(output)
    ?.map(({ text, data }) => text ?? data["text/plain"])
    .join("");

test("interact chooses a control for each kind of value, and shows itself once", async () => {
  const code =
    'w.interact(() => {}, { a: 5, b: 0.5, c: { min: 1, max: 9 }, d: { max: 1, step: 0.25 }, e: [1, 2], f: true, g: "text", h: new w.ColorPicker() })';
  const widgets = (await made(code)).filter((each) => "description" in each).sort((x, y) => x.id.localeCompare(y.id));
  assert.deepEqual(
    widgets
      .map(({ _model_name: name, description, min, max, value }) => [description, name, min, max, value].join())
      .sort(),
    [
      ",ColorPickerModel,,,black",
      "a,IntSliderModel,-5,15,5",
      "b,FloatSliderModel,-0.5,1.5,0.5",
      "c,IntSliderModel,1,9,1",
      "d,FloatSliderModel,0,1,0",
      "e,DropdownModel,,,",
      "f,CheckboxModel,,,true",
      "g,TextModel,,,text",
    ],
  );
  assert.equal((await k.ok(code)).bundles.length, 1);
  await k.fails("w.interact(() => {}, { size: { mini: 1 } })", /The control "size" must be/);
});

test("a change cancels the call before it, and its output takes the place of the last", async () => {
  const [slider, output] = await made(`var ended = []; w.interact(async ({ n }) => {
    try { if (n === 1) await sleep(1e6); if (n === 3) null.x; if (n === 4) return; console.log("got"); return n } finally { ended.push(n) } }, { n: 1 })`);
  await change(slider, { value: 2 });
  await k.until(() => textsOf(output) === "got\n2");
  await k.gives("ended.sort()", "[ 1, 2 ]");
  await change(slider, { value: 3 });
  await k.until(() => /^\S*TypeError/.test(textsOf(output)));
  await change(slider, { value: 4 });
  await k.until(() => textsOf(output) === "");
});

test("link keeps two keys the same, whichever side changes", async () => {
  const [range, other, choice] =
    await made(`const range = new w.IntRangeSlider({ value: [1, 2] }), other = new w.IntRangeSlider(), choice = new w.RadioButtons({ options: ["a", "b"] }), text = new w.Text()
    const both = w.link([range, "value"], [other, "value"]); void w.link([choice, "value"], [text, "value"])`);
  await change(other, { value: [3, 4] });
  await change(choice, { index: 1 });
  await k.gives("[range.value, text.value]", "[ [ 3, 4 ], 'b' ]");
  await k.ok("both.unlink()");
  await change(range, { value: [5, 6] });
  await k.gives("other.value", "[ 3, 4 ]");
  await k.gives(
    'const small = new w.IntSlider({ max: 10 }), box = new w.IntText(); w.link([small, "value"], [box, "value"]); box.value = 50; box.value',
    "10",
  );
  await k.fails('w.link([range, "valeu"], [other, "value"])', /valeu|undefined/);
});

test("dates, files and images cross in the front end's forms", async () => {
  const [picker, upload, image] = await made(
    'const picker = new w.DatePicker({ value: new Date("2026-03-01") }), upload = new w.FileUpload(), image = new w.Image({ value: Buffer.from("ffd8ff", "hex") })',
  );
  assert.deepEqual([picker.value, image.format], [{ year: 2026, month: 2, date: 1 }, "jpeg"]);
  await change(picker, { value: { year: 2027, month: 0, date: 31 } });
  await change(
    upload,
    { value: [{ name: "a.txt", size: 2 }] },
    { paths: [["value", 0, "content"]], buffers: [Buffer.from("hi")] },
  );
  await k.gives(
    "[picker.value, new TextDecoder().decode(upload.value[0].content)]",
    "[ 2027-01-31T00:00:00.000Z, 'hi' ]",
  );
  await k.fails('picker.value = "2026-01-01"', /a Date or null/);
  await k.gives('new w.Password({ value: "hush" })', "Password {}");
});

test("choices and pages stay consistent", async () => {
  await k.gives(
    "const many = new w.SelectMultiple({ options: [1, 2, 3], value: [1, 3] }); many.options = [3, 4]; [many.value, many.index]",
    "[ [ 3 ], [ 0 ] ]",
  );
  await k.gives(
    "const tab = new w.Tab([new w.Label(), new w.Label()]); tab.selected_index = 1; tab.children = [new w.Label()]; [tab.selected_index, new w.Accordion(tab.children).selected_index]",
    "[ 0, null ]",
  );
  await k.gives(
    "[new w.FloatRangeSlider({ min: 2, max: 3, value: [0, 9] }).value, new w.BoundedIntText({ max: 5, value: 9 }).value]",
    "[ [ 2, 3 ], 5 ]",
  );
  await k.fails("new w.IntRangeSlider({ value: [3, 1] })", /\[low, high\]/);
});
