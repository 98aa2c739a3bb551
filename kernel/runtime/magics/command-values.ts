import type { ShellCommand } from "./cmd-exe.ts";
import { MagicError } from "./magic-error.ts";

// The shell never reads a value as code: it gets each in a variable of its environment.

export interface Slot {
  expression: string;
  /** The kind of quotes that it stands in, if any. */
  quote: string;
}

const VARIABLE = "ASYNC_NODE_VALUE_";

/** A doubled quote is one quote to the program, and leaves cmd.exe inside quotes, where `&` and `|` are plain. */
function forWindows(value: string, isQuoted: boolean, isLast: boolean): string {
  if (/[\r\n]/.test(value)) throw new MagicError("On Windows, a value in a command cannot hold a line break");
  const inner = value.replace(/(\\*)"/g, '$1$1""');
  const closed = isQuoted && !isLast ? inner : inner.replace(/\\+$/, "$&$&");
  return isQuoted ? closed : `"${closed}"`;
}

/** `values` has one text for each slot. */
export function writeCommand(parts: (string | Slot)[], values: string[], isWindows: boolean): ShellCommand {
  const env: Record<string, string> = {};
  let count = 0;
  const texts = parts.map((part, index) => {
    if (typeof part === "string") return part;
    const value = values[count++]!;
    if (value.includes("\0"))
      throw new MagicError(`{${part.expression}} holds a null character, which no command can take`);
    const name = VARIABLE + count;
    env[name] = isWindows ? forWindows(value, part.quote !== "", parts[index + 1] === '"') : value;
    // To cmd.exe, an empty variable is none.
    if (isWindows) return env[name] === "" ? "" : `%${name}%`;
    return part.quote === '"' ? `\${${name}}` : `${part.quote}"\${${name}}"${part.quote}`;
  });
  return { command: texts.join(""), env };
}
