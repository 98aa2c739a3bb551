import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import { findEntries, nameParts } from "./parts.js";
import { root } from "./root.js";

/** Writes the code to `folder` as CommonJS, which starts faster in each thread than ES modules. Gives the chunks. */
export async function bundle(folder, plugins = []) {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { output } = await build({
    cwd: root,
    input: findEntries(),
    plugins: [nameParts, ...plugins],
    platform: "node",
    external: [...Object.keys(manifest.dependencies), ...Object.keys(manifest.peerDependencies)],
    resolve: { mainFields: ["module", "main"] },
    transform: { target: "node20" },
    output: {
      dir: folder,
      format: "cjs",
      exports: "named",
      esModule: false,
      strict: true,
      chunkFileNames: "[name]-[hash].js",
      comments: false,
    },
  });
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
  return output;
}
