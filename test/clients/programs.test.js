import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { KernelManager, ServerConnection } from "@jupyterlab/services";
import { cli, gate, root, temporaryFolder } from "../support/machine.js";
import { startServer, succeed } from "./jupyter.js";

const here = import.meta.dirname;

function examples() {
  const folder = temporaryFolder();
  cpSync(join(root, "examples"), folder, { recursive: true });
  symlinkSync(join(root, "test/data/node_modules"), join(folder, "node_modules"), "junction");
  return folder;
}

function outputsOf(file) {
  return JSON.parse(readFileSync(file, "utf8")).cells.flatMap(({ outputs = [] }) => outputs);
}

const textOf = (outputs) => outputs.map(({ text, data }) => [text ?? data["text/plain"]].flat().join("")).join("\n");

test("jupyter_kernel_test passes, with nothing skipped", async () => {
  assert.match(await succeed("python", [join(here, "conformance.py")]), /Ran 1\d tests.*\n\nOK\n/);
});

test("doctor agrees with Jupyter", async () => {
  assert.match(await succeed(process.execPath, [cli, "doctor"]), /Jupyter finds the spec/);
});

const EXPECTED = {
  "data.ipynb": /200,000 rows[^]*interval of the mean: 1[34]\.\d\d to 14\./,
  "tour.ipynb": /closest fit: Fibonacci/,
  "parallel.ipynb": /11078937[^]*11078937[^]*true/,
};
for (const name of readdirSync(join(root, "examples")).filter((file) => file.endsWith(".ipynb"))) {
  test(`jupyter execute runs ${name}`, async () => {
    const cwd = examples();
    await succeed("jupyter", ["execute", "--inplace", name], { cwd });
    const outputs = outputsOf(join(cwd, name));
    assert.deepEqual(
      outputs.filter((output) => output.name === "stderr"),
      [],
    );
    assert.match(textOf(outputs), EXPECTED[name]);
  });
}

test("nbconvert makes a .ts file of an example", async () => {
  const cwd = examples();
  await succeed("jupyter", ["nbconvert", "--to", "script", "data.ipynb"], { cwd });
  assert.match(readFileSync(join(cwd, "data.ts"), "utf8"), /function resampledMean/);
});

test("papermill runs a notebook with parameters", async () => {
  const cwd = examples();
  const parameters = ["-p", "limit", "100000", "-y", '{ flags: [true, null, "None é"], nested: { ratio: 0.5 } }'];
  await succeed("papermill", ["parallel.ipynb", "out.ipynb", "--language", "python", ...parameters], { cwd });
  assert.match(textOf(outputsOf(join(cwd, "out.ipynb"))), /\b9592\b/);
});

test("jupyter console runs, prompts, interrupts and exits in a terminal", async () => {
  assert.match(await succeed("python", [join(here, "console.py")]), /exit status 0/);
});

test("through Kernel Gateway, a cell runs and is interrupted over the WebSocket", async (t) => {
  const gateway = await startServer(
    (port) => ["kernelgateway", "--ip=127.0.0.1", `--port=${port}`, "--JupyterWebsocketPersonality.list_kernels=True"],
    temporaryFolder(),
  );
  const serverSettings = ServerConnection.makeSettings({
    baseUrl: gateway.url,
    wsUrl: gateway.url.replace("http", "ws"),
  });
  const manager = new KernelManager({ serverSettings });
  t.after(() => (manager.dispose(), gateway.stop()));
  const kernel = await manager.startNew({ name: "async-node" });
  const printed = gate();
  const busy = kernel.requestExecute({ code: 'const kept: number = 42; console.log("go"); for (;;);' });
  busy.onIOPub = ({ header }) => header.msg_type === "stream" && printed.open();
  await printed.opened;
  await kernel.interrupt();
  assert.equal((await busy.done).content.ename, "Interrupted");
  const { content } = await kernel.requestExecute({ code: "", user_expressions: { kept: "kept" } }).done;
  assert.equal(content.user_expressions.kept.data["text/plain"], "42");
  await kernel.shutdown();
});
