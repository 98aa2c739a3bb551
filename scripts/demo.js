// Runs the tour on the kernel and prints it, with neither a browser nor Python.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./root.js";
import { setUp } from "./setup.js";

setUp();
// It needs zeromq, which may only just have been installed.
const { Kernel } = await import("../test/support/kernel.js");
const folder = join(root, "examples");
const { cells } = JSON.parse(readFileSync(join(folder, "tour.ipynb"), "utf8"));
const kernel = await Kernel.start({ folder });
process.on("SIGINT", () => void kernel.stop().then(() => process.exit(130)));
try {
  for (const { cell_type, source } of cells) {
    const text = source.join("");
    console.log(`\n${cell_type === "code" ? text.replace(/^/gm, "  | ") : text}\n`);
    if (cell_type !== "code") continue;
    const { iopub } = await kernel.ok(text);
    const latest = new Map(iopub.map(({ content }) => [content.transient?.display_id, content]));
    for (const { type, content } of iopub) {
      if (type === "stream") process.stdout.write(content.text);
      if (type === "execute_result") console.log(content.data["text/plain"]);
      if (type === "display_data") console.log(latest.get(content.transient.display_id).data["text/plain"]);
    }
  }
} finally {
  await kernel.stop();
}
