import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { root } from "./root.js";

export function fail(message) {
  console.error(message);
  process.exit(1);
}

export function succeeds(file, args, options) {
  return spawnSync(file, args, { stdio: "ignore", ...options }).status === 0;
}

/** Runs a command in the open, and ends this script with it if it fails. */
export function run(file, args, options) {
  const { status, error } = spawnSync(file, args, { cwd: root, stdio: "inherit", ...options });
  if (error) fail(`Could not run ${file}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

/** The npm that runs this script if there is one: on Windows, `npm` itself needs a shell. */
export function npmCommand(...args) {
  const script = process.env.npm_execpath;
  return script?.endsWith("npm-cli.js") ? [process.execPath, [script, ...args]] : ["npm", args];
}

/** Runs `install` unless it has already succeeded for the present contents of `list`. */
export function whenChanged(list, stampFile, install) {
  const stamp = createHash("sha256").update(readFileSync(list)).digest("hex");
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp) return;
  install();
  writeFileSync(stampFile, stamp);
}
