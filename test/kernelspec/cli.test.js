import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { kernelFor } from "../support/kernel.js";
import { cli, run, temporaryFolder } from "../support/machine.js";
import { importSource } from "../support/source.js";

/** A user with a Jupyter folder of their own, and neither Python nor Jupyter on the PATH. */
function user(files) {
  const data = temporaryFolder(files);
  const env = {
    JUPYTER_DATA_DIR: data,
    PATH: "",
    JUPYTER_PATH: undefined,
    VIRTUAL_ENV: undefined,
    CONDA_PREFIX: undefined,
  };
  const specFile = (name = "async-node") => join(data, "kernels", name, "kernel.json");
  const command = (...args) => run(process.execPath, [cli, ...args], { env });
  return { data, env, specFile, command, spec: (name) => JSON.parse(readFileSync(specFile(name), "utf8")) };
}

test("install writes a spec that starts with a bare PATH, and says where", async (t) => {
  const { command, spec, data } = user();
  const args = [
    "--name",
    "Mine",
    "--display-name",
    "My kernel",
    "--env",
    "A=b=c",
    "--env",
    "B=pa$$word$HOME",
    "--node-option",
    "--expose-gc",
    "--timeout",
    "60",
    "--typecheck",
    "off",
  ];
  assert.equal(
    (await command("install", ...args)).stdout,
    `Installed the kernel "mine" in ${join(data, "kernels/mine")}\n`,
  );
  const { argv, env, ...rest } = spec("mine");
  assert.deepEqual(env, { A: "b=c", B: "pa$$$$word$$HOME", ASYNC_NODE_TIMEOUT: "60", ASYNC_NODE_TYPECHECK: "off" });
  assert.deepEqual(
    [rest.display_name, rest.language, rest.interrupt_mode, rest.metadata.debugger, rest.metadata.supported_encryption],
    ["My kernel", "typescript", "message", true, ["curve"]],
  );
  assert.deepEqual(readdirSync(join(data, "kernels/mine")).sort(), [
    "kernel.json",
    "logo-32x32.png",
    "logo-64x64.png",
    "logo-svg.svg",
  ]);
  const kernel = await kernelFor(t, { argv, env: { ...env, PATH: "" } });
  await kernel.gives(
    'import { caller } from "async-node-kernel"; [typeof gc, await caller.toThread(() => process.env.A)]',
    "[ 'function', 'b=c' ]",
  );
});

test("--prefix and --sys-prefix choose the folder, and uninstall removes it", async () => {
  const { command, env } = user();
  const prefix = temporaryFolder();
  const folder = join(prefix, "share/jupyter/kernels/async-node");
  await command("install", "--prefix", prefix);
  assert.ok(existsSync(folder));
  assert.match((await command("install", "--sys-prefix")).stderr, /needs an active Python environment/);
  env.VIRTUAL_ENV = prefix;
  assert.match((await command("uninstall", "--sys-prefix")).stdout, /^Removed/);
  assert.deepEqual([existsSync(folder), (await command("uninstall")).status], [false, 1]);
});

test("another kernel's spec is replaced only by force, and never removed", async () => {
  const { command, spec } = user({ "kernels/async-node/kernel.json": '{ "argv": ["python"] }' });
  for (const action of ["install", "uninstall"]) assert.match((await command(action)).stderr, /holds another kernel/);
  assert.deepEqual(spec(), { argv: ["python"] });
  assert.deepEqual([(await command("install", "--force")).status, (await command("install")).status], [0, 0]);
});

test("bad arguments end in a line that names the cause", async () => {
  const { command, data } = user();
  for (const [args, pattern] of [
    [["instal"], /no command "instal"/],
    [["install", "--nmae", "x"], /--nmae/],
    [["install", "--name", "../x"], /cannot be a kernel's name/],
    [["install", "--env", "A"], /NAME=value/],
    [["install", "--timeout", "soon"], /number of seconds/],
    [["install", "--user", "--prefix", "x"], /only one of/],
    [["start"], /needs --connection-file/],
    [["worker"], /needs --redis/],
  ]) {
    const { status, stderr } = await command(...args);
    assert.deepEqual([status, pattern.test(stderr)], [1, true], stderr);
  }
  assert.deepEqual(readdirSync(data), []);
  assert.match((await command("--help")).stdout, /^Usage/);
  assert.match((await command("--version")).stdout, /^\d+\.\d+\.\d+\n$/);
});

test("a second install adds to the first with --keep, and otherwise says what it drops", async () => {
  const { command, spec } = user();
  await command("install", "--env", "A=$1", "--display-name", "Mine", "--node-option", "--expose-gc");
  const first = spec();
  assert.doesNotMatch((await command("install", "--keep", "--timeout", "5")).stdout, /no longer/);
  assert.deepEqual(spec(), { ...first, env: { A: "$$1", ASYNC_NODE_TIMEOUT: "5" } });
  const { stdout } = await command("install", "--timeout", "6");
  assert.match(stdout, /--keep would have kept: the display name "Mine", A, --expose-gc\n$/);
  assert.deepEqual(spec().env, { ASYNC_NODE_TIMEOUT: "6" });
});

test("doctor finds what keeps the kernel from starting, and says how to mend it", async () => {
  const { command, spec, specFile } = user();
  const diagnose = async (pattern, ...args) => {
    const { status, stdout } = await command("doctor", ...args);
    assert.match(stdout, pattern);
    return status;
  };
  assert.equal(
    await diagnose(/PROBLEM +No kernel.*\n +Run: async-node-kernel install --name absent/, "--name", "absent"),
    1,
  );
  await command("install");
  assert.equal(await diagnose(/ok +zeromq loads/), 0);
  const good = spec();
  const alter = (index, value) =>
    writeFileSync(specFile(), JSON.stringify({ ...good, argv: good.argv.with(index, value) }));
  alter(0, "/moved/node");
  assert.equal(await diagnose(/Node has moved.*\n +Run: async-node-kernel install/), 1);
  alter(
    1,
    join(
      temporaryFolder({ "dist/cli.js": "", "node_modules/zeromq/index.js": "throw new Error('wrong ABI')" }),
      "dist/cli.js",
    ),
  );
  assert.equal(await diagnose(/zeromq does not load: Error: wrong ABI\n.*npm install/), 1);
  const prefix = temporaryFolder();
  await command("install", "--prefix", prefix, "--name", "hidden");
  assert.equal(
    await diagnose(
      /Jupyter does not look in that folder\n +Add .* to JUPYTER_PATH/,
      "--prefix",
      prefix,
      "--name",
      "hidden",
    ),
    1,
  );
});

test("the user's folder is where Jupyter has it on each system", async () => {
  const { userDataFolder } = await importSource("kernelspec/paths.ts");
  const on = (platform, env = {}) => userDataFolder({ platform, env, home: "/h" });
  assert.deepEqual(
    [
      on("linux"),
      on("linux", { XDG_DATA_HOME: "/x" }),
      on("darwin"),
      on("win32", { APPDATA: "C:\\A" }),
      on("darwin", { JUPYTER_DATA_DIR: "/d" }),
    ],
    ["/h/.local/share/jupyter", "/x/jupyter", "/h/Library/Jupyter", "C:\\A\\jupyter", "/d"],
  );
});
