import { rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { makeTemporaryFolder } from "../../common/user-folders.ts";
import { MagicError } from "./magic-error.ts";

// cmd.exe runs only the first line of a command, so more need a batch file.

export interface ShellCommand {
  command: string;
  env: Record<string, string>;
}

/** cmd.exe cannot start in a folder of a share, and would run the command in C:\Windows. `pushd` gives it a letter. */
const ON_A_SHARE = `pushd "%ASYNC_NODE_FOLDER%"
if errorlevel 1 exit /b 1
setlocal EnableDelayedExpansion
"%ComSpec%" /d /s /c "!ASYNC_NODE_COMMAND!"
set ASYNC_NODE_STATUS=%errorlevel%
popd
exit /b %ASYNC_NODE_STATUS%`;

/** The file would be read in the console's code page. So it is kept in ASCII, with all other text in variables. */
function asBatchFile(file: string, { command, env }: ShellCommand): ShellCommand {
  const texts = new Map<string, string>();
  const script = command.replace(/[^\0-~]+/g, (text) => {
    if (!texts.has(text)) texts.set(text, `ASYNC_NODE_TEXT_${texts.size}`);
    return `%${texts.get(text)}%`;
  });
  writeFileSync(file, `@echo off\n${script}\n`.replaceAll("\n", "\r\n"));
  const variables = Object.fromEntries(Array.from(texts, ([text, name]) => [name, text]));
  return { command: `"${file}"`, env: { ...env, ...variables } };
}

/** Calls `start` with a command that cmd.exe runs whole, and in the working folder. */
export async function throughCmd<T>(
  given: ShellCommand,
  start: (ready: ShellCommand, cwd?: string) => Promise<T>,
): Promise<T> {
  const isScript = given.command.includes("\n");
  const isOnShare = process.cwd().startsWith("\\\\");
  if (!isScript && !isOnShare) return start(given);
  const folder = makeTemporaryFolder();
  if (!folder) throw new MagicError(`The command needs a batch file, and none can be written in ${tmpdir()}`);
  try {
    const inner = isScript ? asBatchFile(join(folder, "cell.cmd"), given) : given;
    if (!isOnShare) return await start(inner);
    const env = { ...inner.env, ASYNC_NODE_FOLDER: process.cwd(), ASYNC_NODE_COMMAND: inner.command };
    return await start(asBatchFile(join(folder, "share.cmd"), { command: ON_A_SHARE, env }), tmpdir());
  } finally {
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}
