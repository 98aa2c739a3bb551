import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { npmCommand, run } from "../scripts/commands.js";
import { virtualEnvironment } from "../scripts/python.js";
import { root } from "../scripts/root.js";
import { OUR_ARGV } from "../test/support/kernel.js";

const FOLDER = join(root, ".cache/peers");
const FILE = "{connection_file}";

function project(name) {
  const folder = join(FOLDER, name);
  mkdirSync(folder, { recursive: true });
  // npm runs a package's install script only if the project allows it.
  const allowScripts = { deno: true, zeromq: true };
  if (!existsSync(join(folder, "package.json")))
    writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, allowScripts }));
  return folder;
}

/** IJavascript is compiled against the system's libzmq, so it may not be available. */
function installIJavascript() {
  const folder = project("ijavascript");
  const script = join(folder, "node_modules/ijavascript/lib/kernel.js");
  if (!existsSync(script))
    spawnSync(...npmCommand("install", "ijavascript@5.2.1"), {
      cwd: folder,
      env: { ...process.env, npm_config_zmq_external: "true" },
    });
  if (existsSync(script))
    return [
      {
        name: "IJavascript",
        language: "js",
        argv: [process.execPath, script, "--hide-undefined", FILE, "--protocol=5.1"],
      },
    ];
  console.log("IJavascript did not build (it needs a compiler and libzmq's headers), so it is left out.");
  return [];
}

export function peersPython() {
  return virtualEnvironment(join(FOLDER, "python"), join(root, "bench/requirements.txt")).python;
}

/** Installs the other kernels, apart from this package's dependencies. Gives all kernels, ours first. */
export function kernels() {
  const folder = project("npm");
  if (!existsSync(join(folder, "node_modules/tslab")))
    run(...npmCommand("install", "deno@2.9", "tslab@1.0.22", "@types/node@18"), { cwd: folder });
  const python = peersPython();
  return [
    { name: "async-node", language: "js", argv: OUR_ARGV },
    {
      name: "Deno",
      language: "js",
      argv: [join(folder, "node_modules/deno/deno"), "jupyter", "--kernel", "--conn", FILE],
    },
    ...installIJavascript(),
    {
      name: "tslab",
      language: "js",
      // It needs Node's types beside the notebook. The others get an empty folder.
      folder,
      argv: [process.execPath, join(folder, "node_modules/tslab/bin/tslab"), "kernel", "--config-path", FILE],
    },
    { name: "ipykernel", language: "python", argv: [python, "-m", "ipykernel_launcher", "-f", FILE] },
    {
      name: "async-kernel",
      language: "python",
      argv: [python, "-m", "async_kernel", "start", `--connection_file=${FILE}`],
    },
  ];
}
