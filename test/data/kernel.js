import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { Kernel } from "../support/kernel.js";
import { root, temporaryFolder } from "../support/machine.js";

export const PRELUDE = `import { DuckDBInstance } from "@duckdb/node-api"; import pl from "nodejs-polars"
import * as arrow from "apache-arrow"; import * as aq from "arquero"
const duck = await (await DuckDBInstance.create()).connect()`;

/** West of Greenwich, where a date that is taken for UTC falls on the day before. */
export async function dataKernel(env) {
  const folder = temporaryFolder();
  symlinkSync(join(root, "test/data/node_modules"), join(folder, "node_modules"), "junction");
  const k = await Kernel.start({ folder, env: { TZ: "America/New_York", ...env } });
  await k.ok(PRELUDE);
  return k;
}
