import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { temporaryFolder } from "../../support/machine.js";

const k = await Kernel.start({
  env: { MY_TOKEN: "private" },
  files: {
    "../package.json": "{}",
    "my vendor;$x/package.json": '{ "name": "greeter", "version": "1.0.0" }',
    "my vendor;$x/index.js": 'module.exports = "hello"',
    "sub folder/file": "",
  },
});
after(() => k.stop());
const printed = async (code) => (await k.ok(code)).stdout;
const posixOnly = { skip: process.platform === "win32" };

test("%npm installs beside the notebook, takes its arguments as they are, and needs no restart", async () => {
  await k.fails('await import("greeter")', /greeter/);
  assert.match(
    await printed(
      '%npm install "./my vendor;$x" --no-audit --offline\nimport greeting from "greeter"; console.log(greeting)',
    ),
    /added 1 package[^]*hello\n$/,
  );
  assert.ok(existsSync(join(k.folder, "node_modules/greeter")));
  await k.fails("%npm nonsense", /npm exited with status 1/);
});

test("%sh and %%sh stream, fail by their status, and can be stopped", posixOnly, async () => {
  assert.equal(await printed("// a comment\n%sh echo a | tr a b\n\n%sh echo c\nconsole.log('d')"), "b\nc\nd\n");
  assert.equal(await printed("%%sh\r\nfor i in 1 2; do\r\necho $i\r\ndone"), "1\n2\n");
  await k.fails("%sh exit 4\nconsole.log('not reached')", /status 4/);
  await k.interrupted("%sh echo go; sleep 600");
});

test(
  "a script can open its output by name, and leaves no descriptor open",
  { skip: process.platform !== "linux" },
  async () => {
    const cell = await k.ok("%%sh\necho one | tee /dev/stderr\necho two > /dev/stdout");
    assert.deepEqual([cell.stdout, cell.stderr], ["one\ntwo\n", "one\n"]);
    const count = 'require("node:fs").readdirSync("/proc/self/fd").length';
    const before = (await k.ok(count)).value;
    await k.gives("const named = !echo three > /dev/stdout\nnamed", "[ 'three' ]");
    await k.gives(count, before);
  },
);

test("%time and %timeit", async () => {
  const timed = await k.ok("%time const timed = await 2; timed");
  assert.match(timed.stdout + timed.value, /^Wall time: [\d.]+ .?s, CPU time: .*\n2$/);
  await k.fails("%%time\n\nnull.x", /Cell \[\d+\]:3:6/);
  await k.fails("%time null.x", /Cell \[\d+\]:1:12/);
  assert.match(await printed("%timeit Math.sqrt(timed);"), /^[\d.]+ .?s ± .* per run \(mean/);
  assert.match(await printed("%%timeit\nconst n = timed\nawait n"), /per run/);
});

test("%who and %reset", async () => {
  await k.ok("%reset\nconst list = [1], URL = 2, display = 3; function f() {}");
  assert.equal(
    await printed("%who"),
    "URL      number    2\ndisplay  number    3\nf        function  [Function: f]\nlist     Array     [ 1 ]\n",
  );
  await k.gives("%reset\n[typeof list, typeof URL, typeof display]", "[ 'undefined', 'function', 'function' ]");
  await k.fails("%reset nothing", /no variable "nothing"/);
});

test("%cd, %env and %connect_info", async () => {
  assert.equal(await printed("%cd sub folder\n%cd .."), `${join(k.folder, "sub folder")}\n${k.folder}\n`);
  await k.fails("%cd nowhere", /ENOENT/);
  assert.equal(await printed("%env GREETING=a b=c\n%env GREETING"), "a b=c\n");
  assert.match(await printed("%env"), /^MY_TOKEN=<hidden>$/m);
  const info = await printed("%connect_info");
  assert.ok(info.includes("--existing") && !info.includes(k.connection.key));
});

test("%callers lists running work, and %cancel ends it", async () => {
  await k.ok(
    'import { caller, sleep } from "async-node-kernel"; const poll = () => sleep(1e6), a = caller.callSoon(poll), b = caller.get({ name: "db" }).callSoon(poll)',
  );
  const task = await k.started('// task\nconsole.log("go"); await sleep(1e6)');
  const [, number] = /^main\n {2}#(\d+) poll\n {2}#\d+ Cell \[\d+\]\nmain\/db\n {2}#\d+ poll\nPool: 0 of/.exec(
    await printed("%callers"),
  );
  await k.gives(`%cancel ${number} b\n[a.done, b.done]`, "[ true, true ]");
  await k.fails("%cancel 999", /not a running Pending/);
  assert.equal(await printed("%cancel all"), "Cancelled 1 Pending\n");
  assert.equal((await k.finish(task)).reply.ename, "Interrupted");
});

test("%%html and %%markdown", async () => {
  assert.equal((await k.ok("%%html\n<b>1</b>")).bundles[0]["text/html"], "<b>1</b>");
  assert.equal((await k.ok("%%markdown\n%sh is not run")).bundles[0]["text/markdown"], "%sh is not run");
});

test("users add magics to the same table", async () => {
  await k.ok(`import { magics } from "async-node-kernel"
    magics.register("%%upper", { description: "Shouts", run: ({ args, body }) => args + body.toUpperCase() })
    magics.register("hang", async () => { console.log("go"); await new Promise(() => {}) })`);
  await k.gives("%%upper x\nabc", "'xABC'");
  await k.interrupted("%hang");
  assert.match(await printed("%help"), /%npm .*\n[^]*%%upper +Shouts|%%upper +Shouts[^]*%npm/);
});

test("an unknown magic suggests the nearest, and nothing of its cell runs", async () => {
  assert.equal((await k.fails("%sh echo early\n%tiemit 1", /Did you mean %timeit\?/)).stdout, "");
  await k.fails("%html", /Did you mean %%html\?/);
  await k.gives("const time = 4; (10\n%time)", "2");
});

test("%npm in a member of a workspace installs at the workspace's root", async (t) => {
  const workspace = temporaryFolder({
    "package.json": '{ "workspaces": ["notes"] }',
    "notes/package.json": '{ "name": "notes" }',
    "vendor/package.json": '{ "name": "greeter", "version": "1.0.0" }',
    "vendor/index.js": 'module.exports = "hello"',
  });
  const member = await kernelFor(t, { folder: join(workspace, "notes") });
  await member.ok(`%npm install --no-audit --offline "${join(workspace, "vendor")}"`);
  await member.gives('require("greeter")', "'hello'");
  assert.deepEqual(readdirSync(member.folder), ["package.json"]);
});
