// Builds dist/: CommonJS, which starts faster in each thread than ES modules, and type declarations.
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import standaloneCode from "ajv/dist/standalone/index.js";
import { transformSync } from "oxc-transform";
import { build } from "rolldown";
import { root } from "./root.js";

const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const dist = join(root, "dist");

/** Each is a public entry point, the start of a thread, or a part that `lazyEntry` loads on first use. */
const entries = {
  index: "kernel/index.ts",
  scheduler: "scheduler/index.ts",
  widgets: "kernel/runtime/widgets/index.ts",
  bullmq: "scheduler/cluster/index.ts",
  cli: "kernelspec/cli.ts",
  install: "kernelspec/install.ts",
  doctor: "kernelspec/doctor.ts",
  start: "kernel/start.ts",
  "worker-command": "kernel/worker-command.ts",
  main: "kernel/runtime/main/index.ts",
  "thread-setup": "kernel/runtime/setup/thread-setup.ts",
  "socket-thread": "kernel/server/socket-thread.ts",
  "signal-thread": "kernel/server/stop/signal-thread.ts",
  "is-complete": "kernel/server/is-complete.ts",
  "child-thread": "kernel/runtime/process/child-thread.ts",
  "blocking-children": "kernel/runtime/process/blocking-children.ts",
  "import-hooks": "kernel/runtime/modules/import-hooks.ts",
  loading: "kernel/runtime/modules/loading.ts",
  "read-tsconfig": "kernel/compiler/read-tsconfig.ts",
  positions: "kernel/compiler/positions.ts",
  "thread-cells": "kernel/runtime/cells/thread-cells.ts",
  results: "kernel/runtime/display/results.ts",
  comms: "kernel/runtime/comms/incoming.ts",
  magics: "kernel/runtime/magics/run.ts",
  assist: "kernel/server/assist/replies.ts",
  "assist-thread": "kernel/assist/assist-thread.ts",
  live: "kernel/runtime/main/live.ts",
  debugger: "kernel/server/debugger/debugger.ts",
  "debug-target": "kernel/runtime/debugger/target.ts",
  threads: "scheduler/threads/index.ts",
  hub: "scheduler/threads/hub.ts",
  "named-thread": "scheduler/threads/named-thread.ts",
  "pool-thread": "scheduler/threads/pool-thread.ts",
  external: "scheduler/external/index.ts",
  "cache-store": "scheduler/cache/cached-call.ts",
};

async function generateValidators() {
  const { code } = transformSync("schemas.ts", readFileSync(join(root, "protocol/schemas.ts"), "utf8"));
  const { schemas } = await import(`data:text/javascript,${encodeURIComponent(code)}`);
  const ajv = new Ajv({ code: { source: true, esm: true }, useDefaults: true, allowUnionTypes: true });
  const names = Object.keys(schemas);
  for (const name of names) ajv.addSchema(schemas[name], name);
  const validators = standaloneCode(ajv, Object.fromEntries(names.map((name) => [name, name])));
  writeFileSync(
    join(root, "protocol/generated/validators.js"),
    `${validators}\nexport const validators = { ${names.join()} };\n`,
  );
}

/** The licences of the libraries that are bundled ask to travel with them. */
function writeNotices(chunks) {
  const modules = chunks.flatMap((chunk) => chunk.moduleIds ?? []);
  const folders = new Set(modules.flatMap((id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(folder).find((entry) => /^licen[sc]e/i.test(entry));
    return `${name} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8") : ""}`;
  });
  writeFileSync(join(dist, "THIRD-PARTY-LICENSES.txt"), notices.join(`\n${"-".repeat(80)}\n\n`));
}

rmSync(dist, { recursive: true, force: true });
await generateValidators();
const external = [...Object.keys(manifest.dependencies), ...Object.keys(manifest.peerDependencies)];
const { output } = await build({
  cwd: root,
  input: entries,
  platform: "node",
  external,
  resolve: { mainFields: ["module", "main"] },
  transform: { target: "node20" },
  output: {
    dir: dist,
    format: "cjs",
    exports: "named",
    esModule: false,
    strict: true,
    chunkFileNames: "[name]-[hash].js",
    comments: false,
  },
});
writeFileSync(join(dist, "package.json"), '{ "type": "commonjs" }\n');
cpSync(join(root, "kernelspec/logos"), join(dist, "logos"), { recursive: true });
chmodSync(join(dist, "cli.js"), 0o755);
writeNotices(output);
if (!process.argv.includes("--no-types")) {
  execFileSync(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), "-p", "tsconfig.types.json"], {
    cwd: root,
    stdio: "inherit",
  });
}
