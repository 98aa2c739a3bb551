import assert from "node:assert/strict";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { npmCommand } from "../../scripts/commands.js";
import { nodeOfRelease } from "../../scripts/releases.js";
import { installPackages } from "../../scripts/setup.js";
import { kernelFor } from "../support/kernel.js";
import { root, run, temporaryFolder, writeFiles } from "../support/machine.js";

const NO_COMPILER = { CC: "false", CXX: "false", npm_config_audit: "false", npm_config_fund: "false" };

async function succeed(cwd, file, args, env) {
  const { status, stdout, stderr } = await run(file, args, { cwd, timeout: 600_000, env: { ...NO_COMPILER, ...env } });
  assert.equal(status, 0, stdout + stderr);
  return stdout;
}

/** A repository with the working tree as it is now, and nothing that is built. */
async function repository() {
  const folder = join(temporaryFolder(), "the source");
  const files = (await succeed(root, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"])).split(
    "\0",
  );
  for (const file of files.filter((name) => name && existsSync(join(root, name)))) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    cpSync(join(root, file), join(folder, file));
  }
  const identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Test"]])
    await succeed(folder, "git", args);
  return folder;
}

/** The current releases, on a Node that they support. */
const managers = join(root, "test/packaging/managers");
installPackages(managers);
const current = {
  PATH: [dirname(nodeOfRelease("node-24")), join(managers, "node_modules/.bin"), process.env.PATH].join(delimiter),
};

const packed = temporaryFolder();
await succeed(root, ...npmCommand("pack", "--silent", "--pack-destination", packed));
const tarball = join(packed, readdirSync(packed)[0]);

/** As the README has them. */
const INSTALLS = {
  "a tarball": (project) => succeed(project, ...npmCommand("install", tarball)),
  "a git URL, by the current npm": async (project) =>
    succeed(project, "npm", ["install", "--allow-git=root", `git+${pathToFileURL(await repository()).href}`], current),
  "a tarball, by the current pnpm": (project) =>
    succeed(project, "pnpm", ["add", "--allow-build=zeromq", tarball], current),
};

test("under Yarn Plug'n'Play, install says what to do", async () => {
  const project = temporaryFolder({ "package.json": "{}", "yarn.lock": "" });
  const registry = (await succeed(root, ...npmCommand("config", "get", "registry"))).trim();
  const env = {
    ...current,
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_ENABLE_TELEMETRY: "0",
    YARN_UNSAFE_HTTP_WHITELIST: new URL(registry).hostname,
  };
  await succeed(project, "yarn", ["add", `async-node-kernel@file:${tarball}`], env);
  const { stderr } = await run("yarn", ["async-node-kernel", "install", "--prefix", "p"], { cwd: project, env });
  assert.match(stderr, /Plug'n'Play.*nodeLinker/);
});

for (const [what, install] of Object.entries(INSTALLS)) {
  test(`installed from ${what}, in a path with spaces, it runs and type-checks`, async (t) => {
    const project = join(temporaryFolder(), "my project");
    const consumer = readFileSync(join(root, "test/fixtures/consumer.txt"));
    const compilerOptions = { strict: true, module: "nodenext", target: "es2022", noEmit: true, skipLibCheck: false };
    writeFiles(project, {
      "package.json": "{}",
      "tsconfig.json": JSON.stringify({ compilerOptions }),
      "a.mts": consumer,
      "b.cts": consumer,
    });
    await install(project);
    await succeed(
      project,
      ...npmCommand("exec", "--no", "--", "async-node-kernel", "install", "--prefix", "the prefix"),
    );
    await succeed(project, process.execPath, [join(root, "node_modules/typescript/bin/tsc")]);

    const { argv } = JSON.parse(
      readFileSync(join(project, "the prefix/share/jupyter/kernels/async-node/kernel.json"), "utf8"),
    );
    const k = await kernelFor(t, { argv, env: { PATH: "" }, files: { "lib.ts": "export const base: number = 40" } });
    await k.gives(
      'import { caller } from "async-node-kernel"; import { base } from "./lib"; await caller.toThread(() => base + 2)',
      "42",
    );
    const chart = await k.ok('({ mark: "bar", data: { values: [{ a: 1 }] }, encoding: { x: { field: "a" } } })');
    assert.ok(chart.bundles[0]["image/png"], chart.stderr);
    const widget = await k.ok('import { IntSlider } from "async-node-kernel/widgets"; new IntSlider()');
    assert.ok("application/vnd.jupyter.widget-view+json" in widget.bundles[0]);
    for (const [code, match] of [
      ["new IntSlider().obs", "observe"],
      ["process.memoryUsage().heapU", "heapUsed"],
    ]) {
      assert.deepEqual((await k.ask("complete_request", { code, cursor_pos: code.length })).matches, [match]);
    }
    assert.match((await k.interrupted('console.log("go"); for (;;);')).traceback, /^Interrupted.*\n +at Cell/);
  });
}
