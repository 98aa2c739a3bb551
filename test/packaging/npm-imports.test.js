import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../support/kernel.js";
import { gate, until, writeFiles } from "../support/machine.js";
import { bareNpmEnvironment, startRegistry } from "../support/registry.js";

const ruler = (version) => ({
  name: "ruler",
  version,
  type: "module",
  exports: { ".": "./index.js", "./feet": "./feet.js" },
  files: {
    "index.js": `export const version = "${version}"`,
    "index.d.ts": "export const version: string",
    "feet.js": "export const foot = 30",
    "hidden.js": "export const hidden = 1",
  },
});
const plain = (name, code, more) => ({ name, version: "1.0.0", files: { "index.js": code }, ...more });
const registry = await startRegistry([
  ruler("1.2.0"),
  ruler("2.0.0"),
  plain("@jsr/std__text", "export const word = Deno.inspect('jsr').slice(1, -1)", { type: "module" }),
  plain("scripted", "", { scripts: { postinstall: "exit 1" } }),
  plain("native", "exports.word = require('native-here')", { optionalDependencies: { "native-here": "1.0.0" } }),
  plain("native-here", "module.exports = 'binary'", {
    os: [process.platform],
    cpu: [process.arch],
    engines: { node: ">=999" },
  }),
  plain("core", "exports.state = {}"),
  plain("plug-in", "exports.state = require('core').state", { peerDependencies: { core: "^1" } }),
  ...["deep", "late", "mapped", "slow", "shared", "pooled", "bare"].map((name) =>
    plain(name, `exports.name = "${name}"`),
  ),
]);
const env = bareNpmEnvironment();
const store = join(env.XDG_CACHE_HOME, "async-node-kernel/packages");
const files = {
  ".npmrc": `registry=${registry.url}\n@jsr:registry=${registry.url}\nfetch-retries=0\n`,
  "package.json": "{}",
};
const k = await Kernel.start({ env, files });
after(() => (registry.close(), k.stop()));

test("a package is installed on the spot, outside the project, and two versions stand side by side", async () => {
  const cell = await k.ok(
    'import { version as one } from "npm:ruler@1"; import { version as two } from "npm:ruler"; [one, two]',
  );
  assert.equal(cell.value, "[ '1.2.0', '2.0.0' ]");
  assert.match(cell.stdout, /^Installing ruler@1 in .*\nInstalling ruler@latest in /);
  assert.deepEqual(readdirSync(k.folder).sort(), [".npmrc", "package.json"]);
  assert.equal(readFileSync(join(k.folder, "package.json"), "utf8"), "{}");
  assert.ok(!existsSync(join(store, "ruler/1.2.0/.npmrc")));
});

test("what is installed needs no network, by any of its spellings, nor after a restart", async (t) => {
  const before = registry.requests.length;
  const again = await kernelFor(t, { env, files });
  for (const specifier of [
    "npm:/ruler@^1.1",
    "https://esm.sh/ruler@1?bundle",
    "https://esm.sh/v135/ruler@1.2.0/es2022/ruler.mjs",
    "https://cdn.jsdelivr.net/npm/ruler@1/+esm",
    "https://cdn.jsdelivr.net/npm/ruler@1/index.min.js",
    "https://unpkg.com/ruler@%5E1.0.0?module",
    "https://cdn.skypack.dev/ruler@1.2",
  ])
    await again.gives(`(await import("${specifier}")).version`, "'1.2.0'");
  await again.gives(
    'import { foot } from "npm:ruler@1/feet"; import { hidden } from "https://unpkg.com/ruler@1/hidden.js"; foot + hidden',
    "31",
  );
  await again.fails('import "npm:ruler@1/hidden.js"', /ruler does not export "\.\/hidden\.js"/);
  assert.equal(registry.requests.length, before);
});

test("the project's own copy is used if it fits", async (t) => {
  const own = await kernelFor(t, {
    env,
    files: {
      ...files,
      "node_modules/ruler/package.json": '{ "name": "ruler", "version": "1.0.5" }',
      "node_modules/ruler/index.js": "exports.version = 'own'",
    },
  });
  await own.gives(
    '(await Promise.all(["", "@1", "@2"].map((range) => import(`npm:ruler${range}`)))).map((each) => each.version).join()',
    "'own,own,2.0.0'",
  );
});

test("own files, threads and import maps install too", async () => {
  writeFiles(k.folder, {
    "a.ts": 'export { name } from "./b"; export const later = () => import("npm:late")',
    "b.ts": 'export { name } from "npm:deep"',
    "lib/c.ts": "export const c = 3",
    "deno.jsonc":
      '{ // for Deno\n "imports": { "alias": "npm:mapped@1", "old": "npm:ruler@1", "~/": "./lib/", "files": "node:fs" } }',
  });
  await k.gives('import { name, later } from "./a"; [name, (await later()).name]', "[ 'deep', 'late' ]");
  await k.gives(
    'import alias from "alias"; import { foot } from "old/feet"; import { c } from "~/c.ts"; import { existsSync } from "files"; [alias.name, foot, c, existsSync(".")]',
    "[ 'mapped', 30, 3, true ]",
  );
  await k.gives(
    'import { caller } from "async-node-kernel"; await caller.toThread(async () => [one, alias.name, (await later()).name, (await import("npm:pooled")).name].join())',
    "'1.2.0,mapped,late,pooled'",
  );
});

test("jsr: names, peers, binaries and install scripts", async () => {
  await k.gives('import { word } from "jsr:@std/text@1"; word', "'jsr'");
  await k.gives('(await import("npm:plug-in")).state === (await import("npm:core")).state', "true");
  await k.gives('(await import("npm:native")).word', "'binary'");
  assert.match((await k.ok('import "npm:scripted"')).stdout, /Install scripts were not run/);
});

test("completion knows the types", async () => {
  const code = 'import * as measure from "npm:ruler@2"; measure.version.toUpp';
  assert.deepEqual((await k.ask("complete_request", { code, cursor_pos: code.length })).matches, ["toUpperCase"]);
});

test("Stop ends an install, and leaves nothing half done", async () => {
  registry.before = (path) => path.endsWith(".tgz") && new Promise(() => {});
  const cell = k.submit('import "npm:slow"');
  await until(() => registry.requests.includes("slow/-/1.0.0.tgz"));
  await k.interrupt();
  assert.equal((await k.finish(cell)).reply.ename, "Interrupted");
  await until(() => readdirSync(join(store, ".drafts")).length === 0);
  assert.ok(!existsSync(join(store, "slow")));
  registry.before = () => {};
  await k.gives('(await import("npm:slow")).name', "'slow'");
});

test("two kernels can install the same package at once", async (t) => {
  const other = await kernelFor(t, { env, files });
  const bothAsked = gate();
  let asked = 0;
  registry.before = (path) => path === "shared" && (++asked === 2 && bothAsked.open(), bothAsked.opened);
  await Promise.all([k, other].map((each) => each.gives('(await import("npm:shared")).name', "'shared'")));
});

test("what cannot be installed gets an error that says why", async (t) => {
  await k.fails('import "npm:absent"', /npm:absent could not be installed[^]*404/);
  await k.fails('import "npm:ruler@9"', /No matching version/);
  await k.fails('import "npm:ruler@file:.."', /Write it as npm:name/);
  await k.fails('import "https://deno.land/std@0.200.0/path/mod.ts"', /Write "jsr:@std\/path"/);
  await k.fails('import "https://example.invalid/mod.ts"', /not loaded from URLs.*npm:name/);
  await k.fails('import "bare"', /%npm install bare/);
  await k.fails('require("npm:bare")', /not installed yet/);
  const off = await kernelFor(t, { env: { ...env, ASYNC_NODE_AUTO_INSTALL: "off" }, files });
  await off.fails('import "npm:bare@1"', /ASYNC_NODE_AUTO_INSTALL is off.*%npm install bare@1/);
  assert.ok(!registry.requests.includes("bare"));
});
