import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseSync } from "oxc-parser";
import { Kernel } from "../support/kernel.js";
import { root, temporaryFolder, until } from "../support/machine.js";

/** Runs a kernel until each of its threads has had the time to store its code. */
async function startWith(cacheHome) {
  const k = await Kernel.start({ env: { XDG_CACHE_HOME: cacheHome } });
  try {
    await k.gives("const n: number = 2; await new Promise((go) => setTimeout(go, 500)); n", "2");
    await k.ask("kernel_info_request", {});
    assert.equal(k.log, "");
  } finally {
    await k.stop();
  }
}

test("compiled code is stored once, made again if it is damaged, and removed when it is old", async () => {
  const home = temporaryFolder();
  const folder = join(home, "async-node-kernel/code");
  await startWith(home);
  await until(() => existsSync(folder));
  const files = readdirSync(folder).map((name) => join(folder, name));
  const stamps = () => files.map((file) => statSync(file).mtimeMs);
  const first = stamps();
  await startWith(home);
  assert.deepEqual(stamps(), first);

  for (const file of files) writeFileSync(file, readFileSync(file).fill(7, 100));
  const damaged = stamps();
  writeFileSync(join(folder, "old"), "");
  utimesSync(join(folder, "old"), 0, 0);
  await startWith(home);
  assert.ok(stamps().every((stamp, index) => stamp > damaged[index]));
  assert.ok(!existsSync(join(folder, "old")));
});

test("a kernel starts where no cache can be written", () => startWith(join(temporaryFolder({ file: "" }), "file")));

test("no built file uses import(), which code from the cache cannot", () => {
  const names = readdirSync(join(root, "dist")).filter((name) => name.endsWith(".js"));
  const importsIn = (name) => parseSync(name, readFileSync(join(root, "dist", name), "utf8")).module.dynamicImports;
  assert.ok(names.length > 50);
  assert.deepEqual(
    names.filter((name) => importsIn(name).length > 0),
    [],
  );
});
