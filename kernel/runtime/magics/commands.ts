import { existsSync } from "node:fs";
import { join } from "node:path";
import { parseArgsStringToArgv } from "string-argv";
import { commandFor, installCommand, projectOf, type Manager } from "../modules/project.ts";
import { expectUpgrades, recordPackage } from "../modules/upgrades.ts";
import { print } from "../output/publish.ts";
import { ownFiles } from "../settings/own-files.ts";
import { existingFolder } from "../thread/folder.ts";
import { isDefined } from "../variables/variables.ts";
import { throughCmd, type ShellCommand } from "./cmd-exe.ts";
import { readCommand } from "./command-line.ts";
import { writeCommand } from "./command-values.ts";
import { valuesFor, wordsWithValues } from "./expansion.ts";
import { MagicError } from "./magic-error.ts";
import { runProcess, type Outcome } from "./run-process.ts";
import type { BuiltInContext } from "./table.ts";

/** What a shell exits with when it has no such command. */
const NOT_FOUND = [127, 9009];
const isWindows = process.platform === "win32";

async function run(running: Promise<Outcome>): Promise<void> {
  const { problem } = await running;
  if (problem) throw new MagicError(problem);
}

function runInShell(given: ShellCommand, keepsOutput: boolean): Promise<Outcome> {
  const start = ({ command, env }: ShellCommand, cwd?: string): Promise<Outcome> =>
    runProcess({ what: "The command", file: command, options: { shell: true, env, cwd }, keepsOutput });
  return isWindows ? throughCmd(given, start) : start(given);
}

export function shell(command: string): Promise<void> {
  if (command.trim() === "") throw new MagicError("%sh needs a command, as in %sh ls");
  return run(runInShell({ command: command.replaceAll("\r\n", "\n"), env: {} }, false));
}

export async function bash({ args, body, host }: BuiltInContext): Promise<void> {
  if (/^-(?!s(\s|$))/.test(args))
    throw new MagicError(
      "%%bash takes only arguments for the script. To keep its output, put %%capture name above it.",
    );
  const words = await wordsWithValues(args.replace(/^-s/, ""), host.cell);
  return run(runProcess({ what: "bash", file: "bash", args: ["-c", body.replaceAll("\r\n", "\n"), "bash", ...words] }));
}

/** For `!command`. As in IPython, a command that fails does not fail its cell. */
export async function runCommand({ args, host, use }: BuiltInContext): Promise<string[] | undefined> {
  const parts = readCommand(args.replace(/\\\r?\n/g, ""), isDefined, isWindows);
  const values = await valuesFor(parts, host.cell);
  const command = writeCommand(parts, values, isWindows);
  const { status, problem, output } = await runInShell(command, use === "assigned");
  if (NOT_FOUND.includes(status ?? 0))
    throw new MagicError(`${problem}: there is no such command, and no variable of that name`);
  if (problem) print("stderr", `${problem}\n`);
  if (use !== "assigned") return undefined;
  return output === "" ? [] : output.replace(/\r?\n$/, "").split(/\r?\n/);
}

export function listFiles(context: BuiltInContext): Promise<string[] | undefined> {
  return runCommand({ ...context, args: `${isWindows ? "dir" : "ls -F"} ${context.args}` });
}

/**
 * With no package.json here, npm would climb to the nearest project, or the home folder. With one, it finds its
 * workspace.
 */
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
    const all = [...first, ...(manager === "npm" ? prefixFor(folder, args) : []), ...args];
    await run(runProcess({ what: manager, file, args: all, options: { cwd: folder } }));
  } catch (error) {
    if (error instanceof MagicError && project !== manager && project !== "npm")
      error.message += `. This project uses ${project}. To install a package, run: ${installCommand(folder)} name`;
    throw error;
  } finally {
    reportUpgrades();
  }
}
