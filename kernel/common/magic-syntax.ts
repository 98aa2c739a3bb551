/** A magic, or with the name "!" a shell command. */
export interface MagicCall {
  name: string;
  args: string;
  /** Where its `%` or `!` stands in the cell. */
  start: number;
  /** Where `args` begins. */
  argsAt: number;
  /** Where the next line begins. */
  end: number;
  /** Whether it was written with `%%`, and so takes the rest of the cell. */
  takesBody: boolean;
  /** For `const files = !ls`, where that statement begins. */
  assignedAt?: number | undefined;
}

const MAGIC = /(%%?)([A-Za-z_][\w-]*)[ \t]*(.*)(\r\n|[\n\r])?/y;
/** A backslash joins the next line to it. */
const COMMAND = /(!)()[ \t]*((?:.*\\\r?\n)*.*)(\r\n|[\n\r])?/y;
const COMMENTS = /(?:\s*\/\/.*$)*\s*/my;

export function magicAt(code: string, start: number): MagicCall | undefined {
  const pattern = code[start] === "!" ? COMMAND : MAGIC;
  pattern.lastIndex = start;
  const [text, marks, name, args = "", lineBreak = ""] = pattern.exec(code) ?? [];
  if (text === undefined) return undefined;
  const end = start + text.length;
  const argsAt = end - lineBreak.length - args.length;
  return { name: name || "!", args: args.trimEnd(), start, argsAt, end, takesBody: marks === "%%" };
}

/** A quick test, which most cells fail. `find-magics.ts` decides. */
export function mayHaveMagics(code: string): boolean {
  return /(?:^|=)[ \t]*(?:%%?[A-Za-z_]|![ \t]*[\p{L}_$./~])/mu.test(code);
}

/** Those on a cell's first lines, where `%` cannot be JavaScript. Comments may come between them. */
export function leadingMagics(code: string): MagicCall[] {
  const calls: MagicCall[] = [];
  while (code.includes("%") && !calls.at(-1)?.takesBody) {
    COMMENTS.lastIndex = calls.at(-1)?.end ?? 0;
    COMMENTS.test(code);
    const call = magicAt(code, COMMENTS.lastIndex);
    if (!call || call.name === "!") break;
    calls.push(call);
  }
  return calls;
}

/** Whether what follows the magic is TypeScript for it to run. */
export function timesCode({ name }: MagicCall): boolean {
  return name === "time" || name === "timeit";
}

export function blanked(text: string): string {
  return text.replace(/[^\r\n]/g, " ");
}

/** A part of the cell with blanks before it, so that it keeps its line and column. */
export function inPlace(code: string, start: number, end = code.length): string {
  return blanked(code.slice(0, start)) + code.slice(start, end);
}

const EXIT = /^\s*(exit|quit)(?:\(\))?;?\s*$/;

/** `exit` or `quit`, if the cell is only that. */
export function exitWordOf(code: string): string | undefined {
  return EXIT.exec(code)?.[1];
}
