import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { test } from "node:test";
import { root } from "./support/machine.js";

const MAY_IMPORT = {
  protocol: [],
  scheduler: [],
  kernelspec: ["kernel/start.ts", "kernel/worker-command.ts"],
  kernel: ["protocol/", "scheduler/"],
};

test("imports run one way between the folders", () => {
  let count = 0;
  for (const [folder, allowed] of Object.entries(MAY_IMPORT)) {
    for (const name of readdirSync(join(root, folder), { recursive: true }).filter((file) => file.endsWith(".ts"))) {
      const file = join(root, folder, name);
      for (const [, specifier] of readFileSync(file, "utf8").matchAll(/(?:from|import) "(\.[^"]*)"/g)) {
        const target = relative(root, join(dirname(file), specifier)).replaceAll(sep, "/");
        assert.ok(
          [`${folder}/`, "package.json", ...allowed].some((start) => target.startsWith(start)),
          `${folder}/${name} imports ${target}`,
        );
        count++;
      }
    }
  }
  assert.ok(count > 100);
});

test("the public names are those on record", async () => {
  const membersOf = (value) => {
    const own = Object.getOwnPropertyNames(value).filter((key) => !["length", "name", "prototype"].includes(key));
    return typeof value === "function" || Object.getPrototypeOf(value) === Object.prototype ? own : [];
  };
  const found = {};
  for (const entry of ["", "/scheduler", "/widgets", "/bullmq"]) {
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
