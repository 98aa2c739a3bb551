import { spawn, type SpawnOptions } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import { after } from "../../../scheduler/basics.ts";
import { cancellable } from "../../../scheduler/embedding.ts";
import { installCommand, projectOf, type Manager } from "../modules/project.ts";
import { expectUpgrades, recordPackage } from "../modules/upgrades.ts";
import { ownFiles } from "../settings/own-files.ts";
import { existingFolder } from "../thread/folder.ts";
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

/** The script of a tool that came with this Node, which need not be on the PATH. */
function bundled(script: string): string | undefined {
  return [".", "../lib"].map((base) => join(nodeFolder, base, "node_modules", script)).find(existsSync);
}

function isOnPath(name: string): boolean {
  return [...(process.env.PATH ?? "").split(delimiter), nodeFolder].some((folder) => existsSync(join(folder, name)));
}

function commandFor(manager: Manager): [file: string, ...args: string[]] {
  const npm = manager === "npm" && bundled("npm/bin/npm-cli.js");
  if (npm) return [process.execPath, npm];
  if (manager === "npm" || isOnPath(manager)) return [manager];
  const corepack = bundled("corepack/dist/corepack.js");
  if (corepack) return [process.execPath, corepack, manager];
  throw new MagicError(`${manager} is not on the kernel's PATH. To install it, run: %npm install --global ${manager}`);
}

/** With no package.json here, npm would climb to the nearest project, or the home folder. With one, it finds its workspace. */
function prefixFor(folder: string, args: string[]): string[] {
  const isChosen = args.some((arg) => /^(-g|--global|--prefix)(=|$)/.test(arg));
  return isChosen || existsSync(join(folder, "package.json")) ? [] : ["--prefix", folder];
}

/** No shell comes between, so `;`, `$` and `>` in an argument reach the program as they are. */
export async function managePackages(manager: Manager, line: string): Promise<void> {
  const folder = existingFolder();
  const args = parseArgsStringToArgv(line);
  const [file, ...first] = commandFor(manager);
  const project = projectOf(folder).manager;
  for (const { path, contents } of ownFiles.values()) for (const each of contents.packages) recordPackage(each, path);
  const reportUpgrades = expectUpgrades();
  try {
    await run(manager, file, [...first, ...(manager === "npm" ? prefixFor(folder, args) : []), ...args], {
      cwd: folder,
    });
  } catch (error) {
    if (error instanceof MagicError && project !== manager && project !== "npm")
      error.message += `. This project uses ${project}. To install a package, run: ${installCommand(folder)} name`;
    throw error;
  } finally {
    reportUpgrades();
  }
}
