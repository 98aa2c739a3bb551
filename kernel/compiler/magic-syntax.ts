/** Magics stand only on a cell's leading lines, where `%` cannot be JavaScript. Comments may come between them. */
export interface MagicCall {
  name: string;
  args: string;
  /** Where `args` begins in the cell. */
  argsAt: number;
  /** Whether it was written with `%%`, and so takes the rest of the cell. */
  takesBody: boolean;
  /** Where the next line begins. */
  end: number;
}

const LINE = /(?:\s*\/\/.*$)*\s*(%%?)([A-Za-z_][\w-]*)[ \t]*(.*)(\r\n|[\n\r])?/my;

function magicAt(code: string, offset: number): MagicCall | undefined {
  LINE.lastIndex = offset;
  const match = code.includes("%", offset) ? LINE.exec(code) : null;
  if (!match) return undefined;
  const [text, marks, name = "", args = "", lineBreak = ""] = match;
  const argsAt = offset + text.length - lineBreak.length - args.length;
  return { name, args: args.trimEnd(), argsAt, takesBody: marks === "%%", end: offset + text.length };
}

export function startsWithMagic(code: string): boolean {
  return magicAt(code, 0) !== undefined;
}

export function leadingMagics(code: string): MagicCall[] {
  const calls: MagicCall[] = [];
  for (let call; !calls.at(-1)?.takesBody && (call = magicAt(code, calls.at(-1)?.end ?? 0));) calls.push(call);
  return calls;
}

/** Whether what follows the magic is TypeScript for it to run. */
export function timesCode({ name }: MagicCall): boolean {
  return name === "time" || name === "timeit";
}

/** A part of the cell with blanks before it, so that it keeps its line and column. */
export function inPlace(code: string, start: number, end = code.length): string {
  return code.slice(0, start).replace(/[^\r\n]/g, " ") + code.slice(start, end);
}

/** The cell with only its TypeScript left, every character in its place. */
export function withoutMagics(code: string): string {
  const last = leadingMagics(code).at(-1);
  if (!last) return code;
  if (timesCode(last)) return inPlace(code, last.argsAt);
  return inPlace(code, last.takesBody ? code.length : last.end);
}
