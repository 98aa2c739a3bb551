import { join } from "node:path";
import { npmCommand, run, whenChanged } from "./commands.js";
import { root } from "./root.js";

/** Installs the locked packages of a folder, if they are not there yet. None of them needs an install script. */
export function installPackages(folder, flags = []) {
  whenChanged(join(folder, "package-lock.json"), join(folder, "node_modules/.installed"), () =>
    run(...npmCommand("ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", ...flags), { cwd: folder }),
  );
}

/** Takes a fresh clone to a built package. */
export function setUp() {
  installPackages(root);
  run(process.execPath, ["scripts/build.js"]);
}
