import { print } from "../output/publish.ts";
import { variable } from "../variables/variables.ts";
import { MagicError } from "./magic-error.ts";

const SECRET_NAME = /key|token|secret|passw(or)?d|credential/i;
const HIDDEN = "<hidden>";

/** A password may hold an unescaped `@` or `/`, so all up to the last `@` goes. A token may stand with no user. */
function withoutSecrets(text: string): string {
  return text
    .replace(/(:\/\/[^\s:/@]*:)\S*@/g, `$1${HIDDEN}@`)
    .replace(/(https?:\/\/)[^\s:/@]{20,}@/g, `$1${HIDDEN}@`)
    .replace(/(^|\s)([^\s:/@=]+:)[^\s/]+@(?=[\w[])/g, `$1$2${HIDDEN}@`)
    .replace(/(\b[\w-]{0,40}(?:password|passwd|pwd|secret|token|key|sig)=)[^\s&;]+/gi, `$1${HIDDEN}`);
}

export function environment(args: string): void {
  const [, name, value] = /^([^\s=]+)(?:(?:\s*=\s*|\s+)(.*))?$/.exec(args) ?? [];
  if (!name) {
    // A notebook is often shared with its output.
    const entries = Object.entries(process.env).sort(([a], [b]) => a.localeCompare(b));
    const lines = entries.map(
      ([key, text = ""]) => `${key}=${SECRET_NAME.test(key) ? HIDDEN : withoutSecrets(text)}\n`,
    );
    return print("stdout", lines.join(""));
  }
  const variableName = /\{([\w$]+)\}/.exec(value ?? "")?.[1];
  if (variableName && variable(variableName))
    print(
      "stderr",
      `%env takes {${variableName}} as text. For its value, write: process.env.${name} = ${variableName}\n`,
    );
  if (value !== undefined) process.env[name] = value.replace(/^(["'])(.*)\1$/, "$2");
  else if (name in process.env) print("stdout", `${process.env[name]}\n`);
  else throw new MagicError(`The environment has no variable ${name}`);
}
