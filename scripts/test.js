// Sets up what a suite needs, and runs it. Further arguments go to `node --test`.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { run } from "./commands.js";
import { virtualEnvironment } from "./python.js";
import { root } from "./root.js";
import { installPackages, setUp } from "./setup.js";

const testsIn = (...folders) =>
  folders.flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => name.endsWith(".test.js"))
      .map((name) => join(folder, name)),
  );

const CLUSTER = "test/scheduler/cluster";

const SUITES = {
  default() {
    installPackages(join(root, "test/libraries"));
    const folders = ["test/kernel", "test/kernelspec", "test/load", "test/protocol", "test/scheduler"];
    const needRedis = testsIn(CLUSTER);
    const files = testsIn(...folders).filter((file) => !needRedis.includes(file));
    return { files: ["test/docs.test.js", "test/structure.test.js", ...files], concurrency: 2 };
  },
  clients() {
    const { env } = virtualEnvironment(join(root, ".venv-clients"), join(root, "test/clients/requirements.txt"));
    return { files: testsIn("test/clients"), env };
  },
  cluster: () => ({ files: testsIn(CLUSTER) }),
  package: () => ({ files: testsIn("test/packaging") }),
  soak: () => ({
    files: [...testsIn("test/load"), "test/protocol/wire.test.js", "test/scheduler/core/group.test.js"],
    env: { ...process.env, SOAK: "1" },
    minutesPerFile: 30,
  }),
  /** The tests that lean on Node's insides, on the other versions that test/node-versions has. */
  versions() {
    const folder = join(root, "test/node-versions");
    installPackages(folder);
    const names = readdirSync(join(folder, "node_modules")).filter((name) => name.startsWith("node-"));
    const files = ["server/interrupt", "runtime/modules", "runtime/errors", "server/debugger"].map(
      (name) => `test/kernel/${name}.test.js`,
    );
    return {
      files: [
        ...files,
        "test/load/storm.test.js",
        "test/scheduler/cache/stored-results.test.js",
        "test/scheduler/threads/threads.test.js",
      ],
      nodes: names.map((name) => join(folder, "node_modules", name, "bin/node")),
      concurrency: 2,
    };
  },
};

const [suite, ...options] = process.argv.slice(2);
setUp();
const { files, env, concurrency = 1, minutesPerFile = 5, nodes = [process.execPath] } = SUITES[suite]();
for (const node of nodes) {
  if (nodes.length > 1) run(node, ["--version"]);
  run(
    node,
    [
      "--test",
      "--test-reporter=spec",
      `--test-concurrency=${concurrency}`,
      `--test-timeout=${minutesPerFile * 60_000}`,
      ...options,
      ...files,
    ],
    { env },
  );
}
