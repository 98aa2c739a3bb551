import assert from "node:assert/strict";
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../../support/kernel.js";
import { writeFiles } from "../../support/machine.js";

const inPackage = (name, files, fields = {}) =>
  Object.fromEntries(
    Object.entries({ "package.json": JSON.stringify({ name, version: "1.0.0", ...fields }), ...files }).map(
      ([file, text]) => [`node_modules/${name}/${file}`, text],
    ),
  );

const k = await Kernel.start({
  files: {
    ...inPackage("only-types", { "index.d.ts": "export type pair<T> = [T, T]" }, { types: "index.d.ts" }),
    ...inPackage("made", {
      "index.js": "const api = {}; api.Counter = class { n = 4 }; api.twice = (x) => 2 * x; module.exports = api",
      "index.d.ts": "declare namespace api { type options = {}; function twice(x: number): number }\nexport = api",
    }),
    ...inPackage(
      "bundled",
      {
        "core.js": 'import "./look.css"; import size from "./size.json"; export * from "./parts"; export { size }',
        "look.css": "a { color: red }",
        "size.json": "3",
        "parts/index.js": 'import { twice } from "made"; export const axes = twice(1)',
      },
      { module: "core.js" },
    ),
    "lib/shapes.ts":
      "export interface Shape {}\nexport type size = number\nexport const unit = 1\nexport default interface Main {}",
    "lib/ambient.d.ts": "export interface Ambient {}",
    "lib/middle.ts": 'export * from "./shapes"',
    "lib/index.ts": `export { Shape, unit, size } from "./middle"
      export { default as Main } from "./shapes"
      export { pair } from "only-types"
      export * from "./ambient"
      export { PathLike, existsSync } from "node:fs"
      import Main, { Shape as Other, unit as one } from "./shapes"
      import { options, twice } from "made"
      export { Main as Again, Other, one, options, twice }`,
    "typo.ts": 'export { unti } from "./lib/shapes"',
    "wrong.ts": 'import { thrice } from "made"; thrice()',
    "uses.ts": `import * as kit from "made"; import { twice } from "made"; import { depth } from "./prefs.json"
      const { Counter } = kit
      export const run = () => [new Counter().n, kit.twice(2), twice(3), depth]`,
    "prefs.json": '{ "depth": 7 }',
    "step.ts": "export enum Step { Done = 4 }",
    "job.ts": `import { parentPort } from "node:worker_threads"; import { Step } from "./step"
      const send = async (n: number) => (parentPort ? parentPort.postMessage(n) : process.send!(n))
      await send(Step.Done)`,
  },
});
after(() => k.stop());

const firstMessage = (child) => `await new Promise((ok, no) => ${child}.on("message", ok).on("error", no))`;

for (const [code, expected] of [
  ['import * as lib from "./lib"; Object.keys(lib)', "[ 'existsSync', 'one', 'twice', 'unit' ]"],
  ['import { size, unit } from "./lib"; import { options } from "made"; import { pair } from "only-types"; unit', "1"],
  ['import * as kit from "made"; [new kit.Counter().n, (await import("made")) === kit]', "[ 4, true ]"],
  ['import { caller } from "async-node-kernel"; await caller.toThread(() => kit.twice(4))', "8"],
  ['import { run } from "./uses"; run()', "[ 4, 4, 6, 7 ]"],
  ["await caller.toThread(() => run())", "[ 4, 4, 6, 7 ]"],
  ['import { axes, size as large } from "bundled"; [axes, large]', "[ 2, 3 ]"],
  [
    '["./step", "./new.txt", "made", "fs"].map((name) => import.meta.resolve(name).split("/").at(-1))',
    "[ 'step.ts', 'new.txt', 'index.js', 'node:fs' ]",
  ],
  [`import { Worker } from "node:worker_threads"; ${firstMessage('new Worker("./job.ts")')}`, "4"],
  [firstMessage('new Worker(new URL("./job.js", import.meta.url))'), "4"],
  [`import { fork } from "node:child_process"; ${firstMessage('fork("job.ts")')}`, "4"],
  ['require("node:util").parseArgs({}).positionals', "[]"],
]) {
  test(code, async () => {
    const cell = await k.ok(code);
    assert.deepEqual([cell.value, cell.stderr], [expected, ""]);
  });
}

test("a name that is neither a value nor a type is still an error", async () => {
  await k.fails('import "./typo"', /export named 'unti'/);
  await k.fails('import "./wrong"', /"made" has no export named "thrice"/);
  await k.fails('import { sise } from "./lib"', /no export named "sise"/);
});

test("advice on a missing module names what would help", async () => {
  await k.fails('import "@scope/absent/deep"', /%npm install @scope\/absent$/m);
  await k.fails('require("absent/deep")', /%npm install absent$/m);
  await k.fails('import "only-types"', /has only types/);
  await k.fails('import "lib/shapes"', /write "\.\/lib\/shapes"/);
  for (const specifier of ["@/lib", "./absent", "made/absent"])
    assert.doesNotMatch((await k.fails(`import "${specifier}"`, /Cannot find|Invalid/)).traceback, /install/);
});

test("advice names the project's own package manager", async (t) => {
  const kernel = await kernelFor(t, { files: { "../pnpm-lock.yaml": "" } });
  await kernel.fails('import "absent"', /%pnpm add absent/);
  writeFiles(kernel.folder, { "package.json": "{}", "pnpm-workspace.yaml": "" });
  await kernel.fails('import "absent"', /%pnpm add -w absent/);
  writeFiles(kernel.folder, { "package.json": '{ "packageManager": "yarn@4.0.0" }' });
  await kernel.fails('import "absent"', /%yarn add absent/);
  writeFiles(kernel.folder, { ".pnp.cjs": "" });
  await kernel.fails('import "absent"', /Plug'n'Play.*nodeLinker/);
});

test("a file that is saved unchanged keeps its classes", async () => {
  const files = { "cart.ts": "export class Cart {}", "cart.cjs": "exports.Cart = class {}" };
  const load = '[(await import("./cart.ts")).Cart, require("./cart.cjs").Cart]';
  writeFiles(k.folder, files);
  await k.ok(`const before = ${load}`);
  writeFiles(k.folder, files);
  await k.gives(`${load}.map((each, index) => each === before[index])`, "[ true, true ]");
});

test("a package that was upgraded after it was loaded gets a notice", async () => {
  writeFiles(k.folder, inPackage("gauge", { "index.js": "exports.v = 1" }));
  assert.equal((await k.ok('import "gauge"')).stderr, "");
  writeFiles(k.folder, inPackage("gauge", { "index.js": "exports.v = 2" }, { version: "2.0.0" }));
  for (const code of ['import "gauge"', 'require("gauge")', "%npm --version"])
    assert.match((await k.ok(code)).stderr, /gauge 2\.0\.0 is installed, but 1\.0\.0 is loaded\. Restart/, code);
});

const SOURCES = {
  json: '["Tromsø"]',
  ts: 'export default ["Tromsø"]',
  mjs: 'export default ["Tromsø"]',
  cjs: 'module.exports = ["Tromsø"]',
};
for (const [extension, text] of Object.entries(SOURCES)) {
  test(`a .${extension} file is read right in UTF-8 and UTF-16, and refused in a code page`, async () => {
    const utf16 = (marked) => Buffer.from(marked, "utf16le");
    const readable = [`\uFEFF${text}`, utf16(`\uFEFF${text}`), utf16(`\uFEFF${text}`).swap16(), utf16(text)];
    if (extension !== "json") readable.push(Buffer.concat([Buffer.from("// æ\n", "latin1"), Buffer.from(text)]));
    const loaders = ['(await import("./FILE")).default', ...(extension === "mjs" ? [] : ['require("./FILE")'])];
    for (const [index, loader] of loaders.entries()) {
      const load = (name, bytes) => {
        writeFiles(k.folder, { [`${name}-${index}.${extension}`]: bytes });
        return `Object.values(${loader.replace("FILE", `${name}-${index}.${extension}`)}).join()`;
      };
      for (const [at, bytes] of readable.entries()) await k.gives(load(`town${at}`, bytes), "'Tromsø'");
      await k.fails(load("legacy", Buffer.from(text, "latin1")), /legacy-\d\.\w+ is not in UTF-8: line 1/);
    }
  });
}

test("a project that tsconfig.json refers to gives its paths and options", async (t) => {
  const app = { paths: { "@/*": ["./src/*"] }, verbatimModuleSyntax: true };
  const kernel = await kernelFor(t, {
    files: {
      "tsconfig.json": '{ "files": [], "references": [{ "path": "./tsconfig.app.json" }, { "path": "./gone" }] }',
      "tsconfig.app.json": JSON.stringify({ compilerOptions: app, include: ["src"] }),
      "src/main.ts": 'import { Depth, depth } from "@/settings"; export const deep: Depth = depth',
      "src/settings.ts": "export type Depth = number; export const depth = 9",
    },
  });
  await kernel.gives('%typecheck error\nimport { deep } from "@/main"; deep', "9");
  await kernel.fails("const text: string = deep", /not assignable/);
  await kernel.ok("%typecheck off");
  writeFiles(kernel.folder, { "tsconfig.app.json": '{ "compilerOptions": { "paths": { "~/*": ["./src/*"] } } }' });
  await kernel.gives('import { depth } from "~/settings"; depth', "9");
});

test("imports, completion and threads follow the notebook's folder when it is renamed", async (t) => {
  const kernel = await kernelFor(t, { files: { "rates.ts": "export const vat = 25", "more.cjs": "exports.n = 1" } });
  await kernel.ok('import { caller } from "async-node-kernel"; process.cwd(); await caller.toThread(() => 1)');
  const renamed = `${kernel.folder}-2027`;
  renameSync(kernel.folder, renamed);
  await kernel.gives('import { vat } from "./rates"; vat + require("./more.cjs").n', "26");
  await kernel.gives(`[__dirname, process.cwd(), import.meta.dirname].every((each) => each.endsWith("-2027"))`, "true");
  await kernel.gives('await caller.toThread(async () => (await import("./rates")).vat)', "25");
  const code = 'import "./rat';
  assert.match((await kernel.ask("complete_request", { code, cursor_pos: code.length })).matches.join(), /rates/);
});

test("a deleted working folder gives way to the notebook's", async (t) => {
  const kernel = await kernelFor(t, { files: { "rates.ts": "export const vat = 25", "a/x": "", "b/x": "" } });
  const cell = await kernel.ok(
    'process.chdir("a"); require("fs").rmSync("../a", { recursive: true }); (await import("./rates")).vat',
  );
  assert.deepEqual([cell.value, /working folder has been deleted/.test(cell.stderr)], ["25", true]);
  await kernel.ok("%cd b");
  rmSync(join(kernel.folder, "b"), { recursive: true });
  await kernel.gives('import { caller } from "async-node-kernel"; await caller.toThread(() => 1)', "1");
  rmSync(kernel.folder, { recursive: true });
  await kernel.fails('import "./rates"', /Cannot find the notebook's folder/);
  await kernel.fails("%npm ls", /Cannot find the notebook's folder/);
});

test("type checks know the API of the running Node", async (t) => {
  const kernel = await kernelFor(t);
  const { status } = await kernel.run('%typecheck error\nimport * as fs from "node:fs"; fs.globSync');
  assert.equal(status, Number.parseInt(process.versions.node) >= 22 ? "ok" : "error");
  assert.equal((await kernel.run("Object.groupBy")).status, "groupBy" in Object ? "ok" : "error");
  await kernel.ok("const memory: WebAssembly.Memory = new WebAssembly.Memory({ initial: 1 })");
});

test("a file's own URL is its path, with nothing after it", async (t) => {
  const files = { "where.mjs": 'export default [import.meta.url, import.meta.resolve("./where.mjs")]' };
  const own = await kernelFor(t, { files });
  await own.gives(
    'import urls from "./where.mjs"; urls.map((url) => url.split("/").pop())',
    "[ 'where.mjs', 'where.mjs' ]",
  );
});

test("JSON and CommonJS give every name, also to a namespace", async (t) => {
  const files = {
    "about.json": '{ "name": "a", "length": 2 }',
    "named.cjs": 'module.exports = Object.assign({}, { name: "b" })',
  };
  const kernel = await kernelFor(t, { files });
  await kernel.gives(
    `import { name, length } from "./about.json"; import * as about from "./about.json"; import { name as other } from "./named.cjs"
    import { caller } from "async-node-kernel"; [name, length, about.name, other, await caller.toThread(() => about.length)]`,
    "[ 'a', 2, 'a', 'b', 2 ]",
  );
});

test("a TypeScript file that a fork or a Worker begins in is its main module", async (t) => {
  const report = `const isMain: boolean = require.main === module
    process.send ? process.send(isMain, () => process.exit()) : require("node:worker_threads").parentPort.postMessage(isMain)`;
  const kernel = await kernelFor(t, { files: { "plain.ts": report, "common.cts": report } });
  await kernel.ok(
    'import { fork } from "node:child_process"; import { once } from "node:events"; import { Worker } from "node:worker_threads"',
  );
  for (const file of ["./plain.ts", "./common.cts"])
    for (const start of ["fork", "new Worker"])
      await kernel.gives(`(await once(${start}("${file}"), "message"))[0]`, "true");
});

test("require says that it cannot follow an edit to an ES module", async (t) => {
  const kernel = await kernelFor(t, { files: { "value.mjs": "export const value = 1" } });
  await kernel.gives('require("./value.mjs").value', "1");
  writeFiles(kernel.folder, { "value.mjs": "export const value = 2" });
  assert.match((await kernel.ok('require("./value.mjs").value')).stderr, /value.mjs has changed, .* Use import/);
});

test("reading all of the standard input says that there is none", async () => {
  const cell = await k.ok('require("node:fs").readFileSync(0, "utf8")');
  assert.equal(cell.value, "''");
  assert.match(cell.stderr, /no standard input to read whole/);
});
