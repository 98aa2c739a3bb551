import { spawn, type SpawnOptions } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import { after } from "../../../scheduler/basics.ts";
import { cancellable } from "../../../scheduler/embedding.ts";
import { commandFor, environmentWithNode, installCommand, projectOf, type Manager } from "../modules/project.ts";
import { expectUpgrades, recordPackage } from "../modules/upgrades.ts";
import { print } from "../output/publish.ts";
import { readChildText } from "../process/child-text.ts";
import { ownFiles } from "../settings/own-files.ts";
import { existingFolder } from "../thread/folder.ts";
import { isDefined } from "../variables/variables.ts";
import { throughCmd, type ShellCommand } from "./cmd-exe.ts";
import { readCommand } from "./command-line.ts";
import { writeCommand } from "./command-values.ts";
import { valuesFor, wordsWithValues } from "./expansion.ts";
import { MagicError } from "./magic-error.ts";
import type { BuiltInContext } from "./table.ts";

/** After a command's exit, how long its output is waited for: something it left running may hold the pipe. */
const LAST_OUTPUT_MS = 100;
/** What a shell exits with when it has no such command. */
const NOT_FOUND = [127, 9009];
const isWindows = process.platform === "win32";

interface Outcome {
  status: number | null;
  /** Unset if it went well. */
  problem: string | undefined;
  /** Empty, unless its stdout is a pipe. */
  output: string;
}

/** The cell owns the process, so a Stop ends it. */
function start(what: string, file: string, args: string[], options: SpawnOptions): Promise<Outcome> {
  const env = { ...environmentWithNode(), ...options.env };
  return cancellable((resolve, reject) => {
    const child = spawn(file, args, { stdio: ["ignore", "inherit", "inherit"], ...options, env });
    let output = "";
    if (child.stdout) readChildText(child.stdout, (text) => (output += text));
    const finish = (): void => {
      const { exitCode: status, signalCode } = child;
      const ending = signalCode ? `was ended by ${signalCode}` : `exited with status ${status}`;
      resolve({ status, problem: status === 0 ? undefined : `${what} ${ending}`, output });
    };
    child.on("error", (error) => reject(new MagicError(`${what} could not be started: ${error.message}`)));
    child.on("close", finish);
    if (!child.stdout) child.on("exit", () => after(LAST_OUTPUT_MS, finish));
    return () => {};
  });
}

async function run(...args: Parameters<typeof start>): Promise<void> {
  const { problem } = await start(...args);
  if (problem) throw new MagicError(problem);
}

function startInShell(given: ShellCommand, stdout: "inherit" | "pipe"): Promise<Outcome> {
  const startReady = ({ command, env }: ShellCommand, cwd?: string): Promise<Outcome> =>
    start("The command", command, [], { shell: true, env, cwd, stdio: ["ignore", stdout, "inherit"] });
  return isWindows ? throughCmd(given, startReady) : startReady(given);
}

export async function shell(command: string): Promise<void> {
  if (command.trim() === "") throw new MagicError("%sh needs a command, as in %sh ls");
  const { problem } = await startInShell({ command: command.replaceAll("\r\n", "\n"), env: {} }, "inherit");
  if (problem) throw new MagicError(problem);
}

export async function bash({ args, body, host }: BuiltInContext): Promise<void> {
  if (/^-(?!s(\s|$))/.test(args))
    throw new MagicError(
      "%%bash takes only arguments for the script. To keep its output, put %%capture name above it.",
    );
  const words = await wordsWithValues(args.replace(/^-s/, ""), host.cell);
  return run("bash", "bash", ["-c", body.replaceAll("\r\n", "\n"), "bash", ...words], {});
}

/** For `!command`. As in IPython, a command that fails does not fail its cell. */
export async function runCommand({ args, host, use }: BuiltInContext): Promise<string[] | undefined> {
  const parts = readCommand(args.replace(/\\\r?\n/g, ""), isDefined, isWindows);
  const values = await valuesFor(parts, host.cell);
  const command = writeCommand(parts, values, isWindows);
  const { status, problem, output } = await startInShell(command, use === "assigned" ? "pipe" : "inherit");
  if (NOT_FOUND.includes(status ?? 0))
    throw new MagicError(`${problem}: there is no such command, and no variable of that name`);
  if (problem) print("stderr", `${problem}\n`);
  if (use !== "assigned") return undefined;
  return output === "" ? [] : output.replace(/\r?\n$/, "").split(/\r?\n/);
}

export function listFiles(context: BuiltInContext): Promise<string[] | undefined> {
  return runCommand({ ...context, args: `${isWindows ? "dir" : "ls -F"} ${context.args}` });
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
  const [file, ...first] = commandFor(manager) ?? [];
  if (!file)
    throw new MagicError(
      `${manager} is not on the kernel's PATH. To install it, run: %npm install --global ${manager}`,
    );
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
