import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { test } from "node:test";
import { root } from "./support/machine.js";

/**
 * The subfolders of each folder, lowest first. Code may import from the folders before its own. Those joined by "|"
 * stand side by side, and do not import each other. A folder's own files stand above all its subfolders.
 */
const LAYERS = {
  ".": "protocol|scheduler kernel kernelspec",
  protocol: "generated",
  scheduler: "core syntax travel threads external cache|cluster|map",
  "scheduler/cache": "format-1",
  kernel: "common compiler assist|runtime|server",
  "kernel/server": "link requests stop assist|debugger",
  "kernel/runtime/display": "pictures|tables",
  "kernel/runtime/dialects": "deno",
  "kernel/runtime":
    "thread output variables errors process modules settings display comms widgets cells magics dialects debugger setup main",
};

/** Imports that the layers would forbid. */
const EXCEPTIONS = [
  // The socket thread starts the assist thread.
  "kernel/server/assist/client.ts -> kernel/assist/assist-thread.ts",
  // The generated validators take their names from the schemas.
  "protocol/generated/validators.d.ts -> protocol/schemas.ts",
];

/** The only files of a folder that code outside it may import. */
const DOORS = {
  scheduler: ["index.ts", "basics.ts", "embedding.ts", "syntax/index.ts", "cluster/worker.ts"],
  kernel: ["start.ts", "worker-command.ts"],
};

const sources = LAYERS["."]
  .split(/[ |]/)
  .flatMap((top) => readdirSync(join(root, top), { recursive: true }).map((name) => `${top}/${name}`))
  .map((file) => file.replaceAll(sep, "/"))
  .filter((file) => file.endsWith(".ts"));

/** Of every kind: values, types, re-exports and parts that load late. */
const imports = sources.flatMap((from) => {
  const specifiers = readFileSync(join(root, from), "utf8").matchAll(/(?:from |import |import\()"(\.[^"]*\.[tj]s)"/g);
  return Array.from(specifiers, ([, specifier]) => ({ from, to: posix.join(posix.dirname(from), specifier) }));
});

function heightIn(folder, name) {
  if (name.includes(".")) return Infinity;
  const height = (LAYERS[folder] ?? "").split(" ").findIndex((layer) => layer.split("|").includes(name));
  assert.ok(height >= 0, `${folder}/${name} is missing from the table of layers`);
  return height;
}

function goesDown({ from, to }) {
  const [fromSteps, toSteps] = [from.split("/"), to.split("/")];
  const fork = fromSteps.findIndex((step, index) => step !== toSteps[index]);
  if (fork < 0) return true;
  const folder = fromSteps.slice(0, fork).join("/") || ".";
  const [above, below] = [heightIn(folder, fromSteps[fork]), heightIn(folder, toSteps[fork])];
  return above === Infinity || above > below;
}

const describe = ({ from, to }) => `${from} -> ${to}`;

test("imports run one way between the folders, at every depth", () => {
  assert.ok(imports.length > 500);
  const upwards = imports.filter((each) => !goesDown(each));
  assert.deepEqual(upwards.map(describe).sort(), EXCEPTIONS);
});

test("the scheduler and the kernel are entered only through their doors", () => {
  for (const [folder, doors] of Object.entries(DOORS)) {
    const entering = imports.filter(({ from, to }) => to.startsWith(`${folder}/`) && !from.startsWith(`${folder}/`));
    const elsewhere = entering.filter(({ to }) => !doors.includes(posix.relative(folder, to)));
    assert.deepEqual(elsewhere.map(describe), []);
  }
});

test("each folder says what it is for, and which thread runs it", () => {
  for (const folder of new Set(sources.map(posix.dirname))) {
    const page = join(root, folder, "README.md");
    assert.match(existsSync(page) ? readFileSync(page, "utf8") : "", /^\*\*Runs on:\*\* \w/m, folder);
  }
});

test("the public names are those on record", async () => {
  const membersOf = (value) => {
    const own = Object.getOwnPropertyNames(value).filter((key) => !["length", "name", "prototype"].includes(key));
    return typeof value === "function" || Object.getPrototypeOf(value) === Object.prototype ? own : [];
  };
  const found = {};
  for (const entry of ["", "/scheduler", "/widgets", "/tslab", "/bullmq"]) {
    const { default: _default, "module.exports": _exports, ...module } = await import(`async-node-kernel${entry}`);
    found[`async-node-kernel${entry}`] = Object.entries(module)
      .flatMap(([name, value]) => [
        name,
        ...(/^[a-z]/.test(name) ? membersOf(value).map((member) => `${name}.${member}`) : []),
      ])
      .sort();
  }
  assert.deepEqual(found, JSON.parse(readFileSync(join(root, "test/fixtures/public-names.json"), "utf8")));
});
