import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { Kernel, OUR_ARGV } from "../test/support/kernel.js";
import { fastest } from "./report.js";

export async function withKernel(measure, options) {
  const kernel = await Kernel.start(options);
  kernel.keepsAll = false;
  return measure(kernel).finally(() => kernel.stop());
}

const selfTimed = (code) =>
  `(async () => { const start = performance.now(); await ${code}; console.log(performance.now() - start) })()`;

/** Each side runs in a new process, so that neither has been warmed or slowed by anything else. `earlier` is a cell of its own. */
export function againstNode(code, { node = process.execPath, folder, earlier = "" } = {}) {
  const script = `${earlier}; new (require("async_hooks").AsyncLocalStorage)().run(1, () => ${selfTimed(code)})`;
  const inKernel = async (kernel) => {
    if (earlier) await kernel.ok(earlier);
    await sleep(400);
    return Number((await kernel.ok(selfTimed(code))).stdout);
  };
  return fastest(
    7,
    () => withKernel(inKernel, { argv: OUR_ARGV.with(0, node), folder }),
    () => Number(execFileSync(node, ["-e", script], { cwd: folder })),
  );
}
