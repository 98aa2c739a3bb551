// Sets up what a suite needs, and runs it. Further arguments go to `node --test`. With `--set-up` no test is run.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { npmCommand, run } from "./commands.js";
import { virtualEnvironment } from "./python.js";
import { nodeOfRelease, RELEASES } from "./releases.js";
import { root } from "./root.js";
import { installPackages, setUp } from "./setup.js";
import { runUnderWine } from "./wine.js";

const testsIn = (...folders) =>
  folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith(".test.js") && !name.includes("node_modules"))
      .map((name) => join(folder, name)),
  );

const CLUSTER = "test/scheduler/cluster";
const TRAVEL = "test/scheduler/travel";

/** better-sqlite3 is compiled here, so that nothing but packages is downloaded. Optimising it would take minutes. */
function installJobPackages() {
  const folder = join(root, "test/jobs");
  installPackages(folder);
  const env = { ...process.env, npm_config_build_from_source: "true", JOBS: "max", CFLAGS: "-O0", CXXFLAGS: "-O0" };
  if (!existsSync(join(folder, "node_modules/better-sqlite3/build/Release/better_sqlite3.node")))
    run(...npmCommand("rebuild", "better-sqlite3"), { cwd: folder, env });
}

const SUITES = {
  default() {
    installPackages(join(root, "test/libraries"));
    const folders = ["test/kernel", "test/kernelspec", "test/protocol", "test/scheduler"];
    const others = testsIn(CLUSTER, TRAVEL);
    const files = testsIn(...folders).filter((file) => !others.includes(file));
    return { files: ["test/docs.test.js", "test/structure.test.js", ...files], concurrency: 2 };
  },
  clients() {
    installPackages(join(root, "test/data"));
    const { env } = virtualEnvironment(join(root, ".venv-clients"), join(root, "test/clients/requirements.txt"));
    return { files: testsIn("test/clients"), env };
  },
  jobs() {
    installJobPackages();
    return { files: testsIn("test/jobs"), concurrency: 2 };
  },
  data() {
    installPackages(join(root, "test/data"));
    return { files: testsIn("test/data"), concurrency: 2 };
  },
  travel() {
    installPackages(join(root, "test/libraries"));
    return { files: testsIn(TRAVEL), concurrency: 2 };
  },
  load: () => ({ files: testsIn("test/load"), concurrency: 2 }),
  cluster: () => ({ files: testsIn(CLUSTER) }),
  package: () => ({ files: testsIn("test/packaging"), minutesPerFile: 10 }),
  /** Beside its own tests, those files that need no POSIX shell, link or outgoing connection, which Wine lacks. */
  windows() {
    const general = ["cells", "errors", "modules"].map((name) => `test/kernel/runtime/${name}.test.js`);
    const files = [
      "test/windows/kernel.test.js",
      ...general,
      ...["run-modes", "history"].map((name) => `test/kernel/server/${name}.test.js`),
      ...["messaging", "start-and-end"].map((name) => `test/protocol/${name}.test.js`),
    ];
    runUnderWine(["--test", "--test-reporter=spec", ...options, ...files]);
    return { files: ["test/windows/from-linux.test.js"] };
  },
  soak() {
    installJobPackages();
    return {
      files: [
        ...testsIn("test/load"),
        "test/jobs/storm.test.js",
        "test/protocol/wire.test.js",
        "test/scheduler/core/group.test.js",
      ],
      env: { ...process.env, SOAK: "1" },
      minutesPerFile: 60,
    };
  },
  /** Every release loads modules and real packages. Two newer ones also run the tests that lean on Node's insides. */
  versions() {
    installPackages(join(root, "test/libraries"));
    installPackages(join(root, "test/packages"));
    const inKernel = (...names) => names.map((name) => `test/kernel/${name}.test.js`);
    const loading = [...testsIn("test/packages"), ...inKernel("runtime/modules", "runtime/projects")];
    const insides = [
      ...inKernel(
        "server/interrupt",
        "server/stop",
        "server/stop-listeners",
        "server/stop-second-tries",
        "server/debugger",
      ),
      ...inKernel("runtime/errors", "runtime/process"),
      "test/load/storm.test.js",
      "test/scheduler/threads/threads.test.js",
    ];
    const further = [
      ...inKernel("compiler/language"),
      `${TRAVEL}/same-answer.test.js`,
      ...testsIn("test/kernel/dialects"),
      "test/packaging/npm-imports.test.js",
      "test/scheduler/cache/stored-results.test.js",
      `${TRAVEL}/hidden-code.test.js`,
    ];
    const more = { "node-22": insides, "node-24": [...insides, ...further] };
    return RELEASES.map((name) => ({
      node: nodeOfRelease(name),
      files: [...(more[name] ?? []), ...loading],
      concurrency: 2,
    }));
  },
};

const [suite, ...options] = process.argv.slice(2);
setUp();
const runs = [SUITES[suite]()].flat();
if (options.includes("--set-up")) process.exit();
for (const { node, files, env, concurrency = 1, minutesPerFile = 5 } of runs) {
  if (node) run(node, ["--version"]);
  const flags = [
    "--test-reporter=spec",
    `--test-concurrency=${concurrency}`,
    `--test-timeout=${minutesPerFile * 60_000}`,
  ];
  run(node ?? process.execPath, ["--test", ...flags, ...options, ...files], { env });
}
