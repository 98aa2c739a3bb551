import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { adviceForBinary, buildFolder } from "../scheduler/basics.ts";
import { chosenFolder, kernelName, type Place } from "./install.ts";
import { findSpec, searchFolders } from "./paths.ts";
import { DEFAULT_NAME, isOurs, optionsOf, readSpec } from "./spec.ts";

interface Finding {
  text: string;
  /** Set for a problem: what to do about it. */
  mend?: string;
}

const NATIVE_PACKAGES = ["zeromq", "oxc-parser", "oxc-transform", "oxc-resolver"];

function run(file: string, args: string[]): { ok: boolean; output: string; why: string } {
  const { status, stdout, stderr, error } = spawnSync(file, args, { encoding: "utf8", timeout: 30_000 });
  const why = error?.message ?? /^(\w*Error\b|.*bad option).*$/m.exec(stderr)?.[0] ?? `it exited with status ${status}`;
  return { ok: status === 0, output: stdout?.trim() ?? "", why };
}

/** Tries the Node and the installation that a spec names, which need not be the ones running now. */
function checkRuntime(node: string, nodeOptions: string[], script: string, reinstall: string): Finding[] {
  if (!existsSync(node)) return [{ text: `The kernel's Node has moved or was removed: ${node}`, mend: reinstall }];
  const version = run(node, [...nodeOptions, "-p", "process.versions.node + ' ' + process.features.require_module"]);
  if (!version.ok) return [{ text: `${node} does not start: ${version.why}`, mend: reinstall }];
  const [number, canRequireModules] = version.output.split(" ");
  if (canRequireModules !== "true")
    return [{ text: `Node ${number} is too old`, mend: `Get Node 20.19, 22.15 or later. ${reinstall}` }];
  if (!existsSync(script)) return [{ text: `The package has moved or was removed: ${script}`, mend: reinstall }];
  const packages = NATIVE_PACKAGES.map((name): Finding => {
    const loaded = run(node, [
      "-e",
      "require('node:module').createRequire(process.argv[1])(process.argv[2])",
      script,
      name,
    ]);
    if (loaded.ok) return { text: `${name} loads` };
    return {
      text: `${name} does not load: ${loaded.why}`,
      mend: adviceForBinary(dirname(dirname(script))),
    };
  });
  return [{ text: `Node ${number} at ${node}` }, ...packages];
}

/** Asks Jupyter itself if it is on the PATH, since only it knows all the folders it searches. */
function foundByJupyter(name: string): { folder: string | undefined; asked: boolean } {
  const { ok, output } = run("jupyter", ["kernelspec", "list", "--json"]);
  try {
    if (ok)
      return {
        folder: (JSON.parse(output) as { kernelspecs: Record<string, { resource_dir: string }> }).kernelspecs[name]
          ?.resource_dir,
        asked: true,
      };
  } catch {
    // Something else is called jupyter.
  }
  return { folder: findSpec(name), asked: false };
}

function examine(place: Place): Finding[] {
  const name = kernelName(place);
  const reinstall = `Run: async-node-kernel install${name === DEFAULT_NAME ? "" : ` --name ${name}`}`;
  const seen = foundByJupyter(name);
  const folder = chosenFolder(place) ?? seen.folder ?? findSpec(name);
  if (!folder || !existsSync(join(folder, "kernel.json"))) {
    const text = `No kernel "${name}" is installed in ${folder ?? `any of ${searchFolders().join(", ")}`}`;
    return [{ text, mend: reinstall }, ...checkRuntime(process.execPath, [], join(buildFolder, "cli.js"), reinstall)];
  }
  if (!isOurs(folder)) return [{ text: `${folder} is damaged, or holds another kernel`, mend: `${reinstall} --force` }];
  const spec = readSpec(folder);
  const { nodeOptions } = optionsOf(spec);
  const [node = "", script = ""] = spec.argv?.toSpliced(1, nodeOptions.length) ?? [];
  let visibility: Finding = {
    text: seen.asked
      ? "Jupyter finds the spec"
      : "The spec is where Jupyter looks (jupyter is not on the PATH, so it was not asked)",
  };
  if (!seen.folder) {
    visibility = {
      text: "Jupyter does not look in that folder",
      mend: `Add ${dirname(dirname(folder))} to JUPYTER_PATH. Or: ${reinstall}`,
    };
  } else if (realpathSync(seen.folder) !== realpathSync(folder)) {
    visibility = {
      text: `Jupyter finds another spec of that name first: ${seen.folder}`,
      mend: "Remove that one, or install under another --name",
    };
  }
  return [
    { text: `The spec is in ${folder}` },
    visibility,
    ...checkRuntime(node, nodeOptions, script, `${reinstall} --keep`),
  ];
}

/** Prints what it finds. Returns whether all is well. */
export function doctor(place: Place): boolean {
  const findings = examine(place);
  for (const { text, mend } of findings) console.log(mend ? `PROBLEM  ${text}\n         ${mend}` : `ok       ${text}`);
  return findings.every(({ mend }) => !mend);
}
