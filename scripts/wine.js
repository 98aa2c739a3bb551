// Runs tests with Windows' own Node, under Wine. The client and the kernel both run in there.
import { spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fail, run, succeeds } from "./commands.js";
import { root } from "./root.js";
import { installPackages } from "./setup.js";

const NODE_PACKAGE = "nodejs=22.22.2";
const SHARE = "\\\\files\\team";
const COPIED = ["package.json", "package-lock.json", "dist", "scripts", "test"];

const home = join(root, ".cache/windows");
export const project = join(home, "project");
const node = process.env.WINDOWS_NODE ?? join(home, "node/node.exe");
const prefix = join(home, "prefix");
const env = { ...process.env, WINEPREFIX: prefix, WINEDEBUG: "-all", NODE_EXTRA_CA_CERTS: undefined };

function installNode() {
  if (existsSync(node)) return;
  if (process.env.WINDOWS_NODE || !succeeds("micromamba", ["--version"]))
    fail("This needs micromamba, or WINDOWS_NODE set to the node.exe of an unpacked Node for Windows.");
  run("micromamba", ["create", "-y", "-p", dirname(node), "--platform", "win-64", "-c", "conda-forge", NODE_PACKAGE]);
}

/** A copy of the built package, with the Windows binaries of its dependencies. */
function copyProject() {
  for (const name of COPIED) {
    rmSync(join(project, name), { recursive: true, force: true });
    cpSync(join(root, name), join(project, name), {
      recursive: true,
      filter: (path) => !path.endsWith("node_modules"),
    });
  }
  installPackages(project, ["--os=win32", "--cpu=x64"]);
  installPackages(join(project, "test/libraries"), ["--os=win32", "--cpu=x64"]);
}

/** oxc asks this library for random numbers. Wine 8 lacks it, but has the same function under an older name. */
function supplyRandomNumbers() {
  const library = join(prefix, "drive_c/windows/system32/bcryptprimitives.dll");
  if (existsSync(library)) return;
  const definition = join(home, "forward.def");
  writeFileSync(definition, "LIBRARY bcryptprimitives.dll\nEXPORTS\nProcessPrng = advapi32.SystemFunction036\n");
  run("ld", ["-m", "i386pep", "--shared", "--entry=0", "-o", library, definition]);
}

function setUpWine() {
  if (!succeeds("wine", ["--version"])) fail("This needs Wine, such as Debian's packages wine and wine64.");
  mkdirSync(home, { recursive: true });
  installNode();
  copyProject();
  if (!existsSync(prefix)) run("wine", ["winecfg", "-v", "win10"], { env });
  supplyRandomNumbers();
  mkdirSync(join(prefix, "dosdevices/unc", SHARE.replaceAll("\\", "/")), { recursive: true });
}

/** `args` are for Node. Ends this script if it fails. */
export function runUnderWine(args) {
  setUpWine();
  const log = join(home, "output.log");
  console.log(`Running under Wine. The output is in ${log}, and is shown at the end.`);
  const [file, ...first] = windowsNode(log);
  const { status } = spawnSync(file, [...first, ...args], { cwd: project, env: { ...env, TEST_SHARE: SHARE } });
  console.log(readFileSync(log, "utf8"));
  if (status !== 0) process.exit(status ?? 1);
}

/** The command that starts Windows' Node. It prints to a file, since it cannot write to a Linux pipe. */
export function windowsNode(log) {
  const script = 'export WINEPREFIX="$1" WINEDEBUG=-all; shift; exec wine "$@" >"$0" 2>&1 </dev/null';
  return ["/bin/sh", "-c", script, log, prefix, node];
}
