import { spawn, type SpawnOptions } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import { after } from "../../../scheduler/basics.ts";
import { cancellable } from "../../../scheduler/embedding.ts";
import { kernel } from "../thread/current.ts";
import { MagicError } from "./magic-error.ts";

/** After a command's exit, how long its output is waited for: something it left running may hold the pipe. */
const LAST_OUTPUT_MS = 100;
const nodeFolder = dirname(process.execPath);

/** The cell owns the process, so a Stop ends it. */
function run(what: string, file: string, args: string[], options: SpawnOptions): Promise<void> {
  // The kernel may have been started with a bare PATH, and scripts expect to find Node.
  const env = { ...process.env, PATH: [process.env.PATH, nodeFolder].filter(Boolean).join(delimiter) };
  return cancellable((resolve, reject) => {
    const child = spawn(file, args, { ...options, env, stdio: ["ignore", "inherit", "inherit"] });
    const finish = (): void => {
      if (child.exitCode === 0) resolve();
      else
        reject(
          new MagicError(
            `${what} ${child.signalCode ? `was ended by ${child.signalCode}` : `exited with status ${child.exitCode}`}`,
          ),
        );
    };
    child.on("error", (error) => reject(new MagicError(`${what} could not be started: ${error.message}`)));
    child.on("exit", () => after(LAST_OUTPUT_MS, finish)).on("close", finish);
    return () => {};
  });
}

export function shell(command: string): Promise<void> {
  if (command.trim() === "") throw new MagicError("%sh needs a command, as in %sh ls");
  return run("The command", command.replaceAll("\r\n", "\n"), [], { shell: true });
}

/** No shell comes between, so `;`, `$` and `>` in an argument reach npm as they are. */
export function npm(line: string): Promise<void> {
  const { folder } = kernel();
  const args = parseArgsStringToArgv(line);
  // Without it npm would climb to the nearest project, or the home folder.
  const prefix = args.some((arg) => /^(-g|--global|--prefix)(=|$)/.test(arg)) ? [] : ["--prefix", folder];
  const script = [".", "../lib"]
    .map((base) => join(nodeFolder, base, "node_modules/npm/bin/npm-cli.js"))
    .find(existsSync);
  return run("npm", script ? process.execPath : "npm", [...(script ? [script] : []), ...prefix, ...args], {
    cwd: folder,
  });
}
