import { existsSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fail, run, succeeds, whenChanged } from "./commands.js";

const IS_RECENT = "import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 10))";
const HOW_TO_GET_PYTHON = `Jupyter needs Python 3.10 or later, with its venv module, and none was found. Install it, and run this again:
  Debian, Ubuntu   sudo apt install python3 python3-venv
  macOS            brew install python
  Windows          winget install Python.Python.3.12`;

/** Makes a virtual environment with these requirements. Gives its Python, and the variables that activate it. */
export function virtualEnvironment(folder, requirements) {
  const bin = join(folder, process.platform === "win32" ? "Scripts" : "bin");
  const python = join(bin, process.platform === "win32" ? "python.exe" : "python");
  if (!existsSync(python)) {
    const system =
      ["python3", "python", "py"].find((name) => succeeds(name, ["-c", IS_RECENT])) ?? fail(HOW_TO_GET_PYTHON);
    console.log(`Making a Python environment in ${folder}`);
    run(system, ["-m", "venv", folder]);
    // JupyterLab runs scripts of its own with Node, which would take them for ES modules, as this package's are.
    writeFileSync(join(folder, "package.json"), '{ "type": "commonjs" }\n');
  }
  whenChanged(requirements, join(folder, ".installed"), () => {
    console.log("Installing Jupyter there. That takes a minute or two, and only the first time.");
    run(python, ["-m", "pip", "install", "-r", requirements]);
  });
  return { python, env: { ...process.env, VIRTUAL_ENV: folder, PATH: bin + delimiter + process.env.PATH } };
}
