import { outerReferences, parse } from "../../../scheduler/syntax/index.ts";
import type { Slot } from "./command-values.ts";
import { MagicError } from "./magic-error.ts";

// Finds each `{expression}` in a command.

/** The text between the brace at `start` and the first one that ends an expression. */
function expressionAt(line: string, start: number): { text: string; names: string[] } | undefined {
  for (let end = line.indexOf("}", start); end > 0; end = line.indexOf("}", end + 1)) {
    const text = line.slice(start + 1, end);
    const { program, errors } = parse(`(${text}\n)`);
    const [only, ...more] = program.body;
    if (errors.length > 0 || more.length > 0 || only?.type !== "ExpressionStatement") continue;
    // To the shell, `{a,b}` is two words.
    const isList =
      only.expression.type !== "ParenthesizedExpression" || only.expression.expression.type === "SequenceExpression";
    const references = outerReferences(program);
    // `{n++}` is awk's.
    return isList || references.some(({ isWrite }) => isWrite)
      ? undefined
      : { text, names: references.map(({ name }) => name) };
  }
  return undefined;
}

/** In quotes, braces may be another program's: `awk '{print}'`, `grep "a{3}"`. */
function slotAt(line: string, index: number, quote: string, isKnown: (name: string) => boolean): Slot | undefined {
  const found = line[index] === "{" && !/[$%@]/.test(line[index - 1] ?? "") ? expressionAt(line, index) : undefined;
  if (!found || (quote && /^\d+$/.test(found.text))) return undefined;
  const unknown = found.names.find((name) => !isKnown(name));
  if (unknown === undefined) return { expression: found.text, quote };
  if (quote === "'") return undefined;
  throw new MagicError(`${unknown} is not defined. For braces that are the command's own, write {{ and }}.`);
}

/** Follows the shell's quotes. `open` has those that are open, and a bracket for each `$(` among them. */
function stepOver(line: string, index: number, open: string[], isWindows: boolean): number {
  const character = line[index]!;
  const innermost = open.at(-1);
  if (character === innermost || (character === ")" && innermost === "(")) {
    if (character === "(") open.push(character);
    else open.pop();
  } else if (isWindows) {
    if (character === '"') open.push(character);
  } else if (innermost === "'") return 1;
  else if (character === "\\") return 2;
  else if (character === '"' || character === "`" || (character === "'" && innermost !== '"')) open.push(character);
  else if (character === "(" && line[index - 1] === "$") open.push(character);
  return 1;
}

/** Splits a command into its own text and the places for values. */
export function readCommand(line: string, isKnown: (name: string) => boolean, isWindows: boolean): (string | Slot)[] {
  const parts: (string | Slot)[] = [];
  const open: string[] = [];
  let doubled = 0;
  for (let index = 0; index < line.length;) {
    const pair = line.slice(index, index + 2);
    if (pair === "{{" || (pair === "}}" && doubled > 0)) {
      doubled += pair === "{{" ? 1 : -1;
      parts.push(pair[0]!);
      index += 2;
      continue;
    }
    const slot = slotAt(line, index, /["']/.exec(open.at(-1) ?? "")?.[0] ?? "", isKnown);
    const length = slot ? slot.expression.length + 2 : stepOver(line, index, open, isWindows);
    parts.push(slot ?? line.slice(index, index + length));
    index += length;
  }
  return parts;
}
