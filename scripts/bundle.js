import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "rolldown";
import { findEntries, nameParts } from "./parts.js";
import { root } from "./root.js";

/**
 * Each file costs a start about a third of a millisecond. So what is always loaded together is built into one: each of
 * these files with all that it imports, less what a line before it has taken.
 */
const TOGETHER = {
  manifest: ["package.json"],
  basics: ["scheduler/basics.ts"],
  core: ["scheduler/index.ts", "scheduler/core/caller.ts", "scheduler/core/manager.ts", "scheduler/cache/cache.ts"],
  syntax: ["scheduler/syntax/index.ts"],
  embedding: ["scheduler/embedding.ts"],
  common: [
    "log",
    "cell-label",
    "kernel-code",
    "local-files",
    "own-package",
    "debugger-messages",
    "settings",
    "descriptors",
    "utf-8",
    "code-cache",
    "user-folders",
    "folder-handle",
  ]
    .map((name) => `kernel/common/${name}.ts`)
    .concat(
      "protocol/text-file.ts",
      "protocol/output-board.ts",
      "kernel/compiler/names.ts",
      "kernel/compiler/source-error.ts",
      "kernel/common/magic-syntax.ts",
    ),
  processes: ["kernel/common/process-tree.ts"],
  compiler: ["kernel/compiler/compile-cell.ts", "kernel/compiler/tsconfig.ts"],
  notebook: [
    "kernel/runtime/modules/import.ts",
    "kernel/runtime/errors/stray.ts",
    "kernel/runtime/variables/residents.ts",
    "kernel/runtime/process/children.ts",
  ],
  server: ["kernel/server/start-server.ts"],
  thread: ["kernel/runtime/setup/thread-setup.ts"],
  cells: ["kernel/runtime/main/index.ts"],
};
const groups = Object.entries(TOGETHER).map(([name, files], index) => ({
  name,
  test: (id) => files.some((file) => join(root, file) === id),
  priority: 100 - index,
}));

/** Their JavaScript is bundled, since as ES modules they take 10 ms to load. So package.json pins their versions. */
const WRAPPERS = ["oxc-parser", "oxc-transform"];

/** Has such a wrapper look for its binary from where its package is installed. */
const findBinaries = {
  name: "find-binaries",
  transform(code, file) {
    const name = WRAPPERS.find((each) => file.includes(join("node_modules", each, "/")));
    const installed = `createRequire(createRequire(import.meta.url).resolve("${name}"))`;
    return name && code.replaceAll("createRequire(import.meta.url)", installed);
  },
};

/** Writes the code to `folder` as CommonJS, which starts faster in each thread than ES modules. Gives the chunks. */
export async function bundle(folder, plugins = []) {
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { output } = await build({
    cwd: root,
    input: findEntries(),
    plugins: [nameParts, findBinaries, ...plugins],
    platform: "node",
    external: Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies }).filter(
      (name) => !WRAPPERS.includes(name),
    ),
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
      codeSplitting: { groups },
    },
  });
  writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
  return output;
}
