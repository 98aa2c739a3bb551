import tokensOf from "js-tokens";
import { boundIdentifiers, isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { blanked, magicAt, mayHaveMagics, timesCode, type MagicCall } from "../common/magic-syntax.ts";
import { readCell } from "./read-cell.ts";

// `%size` and `!done` are magics and commands only where the code cannot have meant them.

/** Whether the notebook has a variable or a global of that name. */
export type IsKnown = (name: string) => boolean;

const KEYWORDS = /^(async|await|class|delete|false|function|import|new|null|super|this|true|typeof|void|yield)$/;
const ASSIGNMENT = /(?:(?:const|let|var)[ \t]+([^=\r\n]{1,200})|[\w$.]{1,200}[ \t]*)=[ \t]*(?=[!%])/y;
const FIRST_NAME = /^[\p{ID_Start}_$][\p{ID_Continue}$]*/u;
/** `./run.sh` or `/bin/ls`, but not `/ab/i.test(text)`. */
const PATH = /^(?:\.\.?|~)\/|^(?:\/[\w-]+){2,}[\w./-]*(?:\s|$)/;
/** The rest of the cell is TypeScript. */
const RUNS_BODY = /^(time|timeit|capture|thread)$/;

interface Candidate extends MagicCall {
  /** The pattern that its statement declares. */
  declares: string | undefined;
  /** The last token before its statement. */
  previous: string;
}

function candidateAt(code: string, offset: number, previous: string): Candidate | undefined {
  ASSIGNMENT.lastIndex = offset;
  const [head = "", declares] = ASSIGNMENT.exec(code) ?? [];
  const call = magicAt(code, offset + head.length);
  if (!call || (head && call.takesBody)) return undefined;
  return { ...call, assignedAt: head ? offset : undefined, declares: declares?.trim(), previous };
}

/** The lines that look like one, outside brackets, strings and comments. */
function* candidatesFrom(code: string, from: number): Generator<Candidate> {
  let offset = from;
  let depth = 0;
  let previous = "";
  let isLineStart = true;
  for (const { type, value } of tokensOf(code.slice(from))) {
    if (type === "LineTerminatorSequence") isLineStart = true;
    else if (type !== "WhiteSpace" && !type.endsWith("Comment")) {
      const candidate = isLineStart && depth === 0 && candidateAt(code, offset, previous);
      if (candidate) yield candidate;
      if (/^[([{]$/.test(value) || type === "TemplateHead") depth++;
      if (/^[)\]}]$/.test(value) || type === "TemplateTail") depth--;
      isLineStart = false;
      previous = value;
    }
    offset += value.length;
  }
}

function bindingsOf(node: Node): Node[] {
  if (node.type === "AssignmentExpression") return [node.left];
  if (node.type === "ArrowFunctionExpression") return node.expression ? node.params : [];
  if ("local" in node) return [node.local];
  return "id" in node && node.id ? [node.id] : [];
}

/** Adds the names that the code gives a value, as far as its last line can see them. */
function addDeclared(program: Node, names: Set<string>): void {
  walk(program, (node) => {
    for (const { name } of bindingsOf(node).flatMap(boundIdentifiers)) names.add(name);
    return !isFunction(node) || node.body?.type !== "BlockStatement";
  });
}

/** Cut short, `<p>text` would be a whole statement, with a cast. */
function jsxTextsIn(code: string): Node[] {
  const texts: Node[] = [];
  walk(readCell(code).program, (node) => {
    if (node.type === "JSXText") texts.push(node);
  });
  return texts;
}

class Finder {
  readonly #code: string;
  readonly #isKnown: IsKnown;
  readonly #declared: Set<string>;
  readonly #jsxTexts: Node[];
  /** The statements before this have been read. */
  #readUpTo = 0;

  constructor(code: string, isKnown: IsKnown) {
    this.#code = code;
    this.#isKnown = isKnown;
    this.#jsxTexts = code.includes("</") ? jsxTextsIn(code) : [];
    // A function can be used before its declaration.
    this.#declared = new Set(Array.from(code.matchAll(/\bfunction[\s*]+([\w$]+)/g), ([, name = ""]) => name));
  }

  next(from: number): MagicCall | undefined {
    this.#readUpTo = from;
    for (const candidate of candidatesFrom(this.#code, from)) {
      if (this.#couldBeCode(candidate) || !this.#followsStatement(candidate) || this.#couldBeCode(candidate)) continue;
      for (const [name] of candidate.declares?.matchAll(/[\w$]+/g) ?? []) this.#declared.add(name);
      return candidate;
    }
    return undefined;
  }

  #couldBeCode({ name, args, takesBody, assignedAt, declares, previous }: Candidate): boolean {
    const isCommand = name === "!";
    const lacksLeftSide = assignedAt !== undefined || previous === "" || previous === ";";
    if (!isCommand && (takesBody || lacksLeftSide)) return false;
    const word = FIRST_NAME.exec(isCommand ? args : name)?.[0];
    if (word === undefined) return !PATH.test(args);
    // In `const date = !date`, the name has no value yet.
    if (word === declares) return false;
    return KEYWORDS.test(word) || this.#declared.has(word) || this.#isKnown(word);
  }

  /** It also notes what the code before it declares. */
  #followsStatement({ name, start, assignedAt }: Candidate): boolean {
    const end = assignedAt ?? start;
    if (this.#jsxTexts.some((text) => text.start <= start && start < text.end)) return false;
    const { program, errors } = readCell(this.#code.slice(this.#readUpTo, end));
    if (errors.length > 0) return false;
    addDeclared(program, this.#declared);
    // A `%` may yet turn out to go on with that statement.
    if (name === "!") this.#readUpTo = end;
    return true;
  }
}

export function findMagics(code: string, isKnown: IsKnown): MagicCall[] {
  const calls: MagicCall[] = [];
  const finder = mayHaveMagics(code) ? new Finder(code, isKnown) : undefined;
  for (let call = finder?.next(0); call; call = call.takesBody ? undefined : finder?.next(call.end)) calls.push(call);
  return calls;
}

/** Stands for the value of a magic, or the lines of a command, with the right type. */
function standIn({ name }: MagicCall, room: number): string {
  const texts = name === "!" ? ['[""]', "[]"] : ["0 as any", "0"];
  return texts.find(({ length }) => length <= room) ?? "";
}

/** The cell with only its TypeScript left, every character in its place. */
export function withoutMagics(code: string, isKnown: IsKnown = (name) => name in globalThis): string {
  let plain = "";
  for (const call of findMagics(code, isKnown)) {
    const { start, argsAt, args, end, takesBody, assignedAt } = call;
    const hasCode = timesCode(call) && !args.startsWith("!");
    const hiddenEnd = hasCode ? argsAt : takesBody && !RUNS_BODY.test(call.name) ? code.length : end;
    const isValue = assignedAt !== undefined && !hasCode;
    const from = isValue && code[start - 1] === " " ? start - 1 : start;
    // The semicolon keeps the next line from going on with the statement before.
    const filler = isValue
      ? standIn(call, code.slice(from, end).trimEnd().length)
      : assignedAt === undefined
        ? ";"
        : "";
    plain += code.slice(plain.length, from) + filler + blanked(code.slice(from + filler.length, hiddenEnd));
    if (takesBody && RUNS_BODY.test(call.name)) return plain + withoutMagics(code.slice(plain.length), isKnown);
  }
  return plain + code.slice(plain.length);
}
