import type { Json } from "../../protocol/messages.ts";
import { leadingMagics } from "./magic-syntax.ts";

export interface RunMode {
  /** The queue moves on while the cell runs. */
  task: boolean;
  /** True for the pool, or the name of a caller. */
  thread: string | boolean;
  /** In seconds; 0 is no limit. */
  timeout?: number;
  stopOnError?: boolean;
  raisesException: boolean;
  /** It also runs on each other thread, before the next task there. */
  everywhere: boolean;
  /** Whether what its earlier runs left going is stopped first. A string is the name by which those are known. */
  replace: string | boolean;
}

/** A tag or a mode comment that makes no sense. */
export class RunModeError extends Error {}

const FLAG = /^(task|thread|raises-exception|replace|everywhere)$/;
const SETTING = /^(timeout|stop-on-error|name|replace)=(.*)$/;

/** A value may be in quotes, and then hold spaces. */
function wordsOf(text: string): string[] {
  const words = text.matchAll(/([^\s=]+)\s*=\s*(?:"([^"]*)"(?!\S)|'([^']*)'(?!\S)|(\S*))|\S+/g);
  return Array.from(words, ([word, key, ...values]) => (key ? `${key}=${values.join("")}` : word));
}

/** Text is about the run mode only if it has no other words, so that ordinary comments and tags select nothing. */
function isAboutMode(words: string[]): boolean {
  return words.length > 0 && words.every((word) => FLAG.test(word) || SETTING.test(word));
}

function apply(mode: RunMode, word: string, where: string): void {
  const [, key, value = ""] = SETTING.exec(word) ?? [];
  const refuse = (expected: string): never => {
    throw new RunModeError(`The ${where} "${word}" is not valid: ${expected}`);
  };
  if (word === "task") mode.task = true;
  else if (word === "thread") mode.thread ||= true;
  else if (word === "raises-exception") mode.raisesException = true;
  else if (word === "everywhere") mode.everywhere = true;
  else if (word === "replace") mode.replace ||= true;
  else if (key === "replace") mode.replace = value || refuse("it needs a name, as in replace=server");
  else if (key === "name") mode.thread = value || refuse("it needs the name of a thread, as in name=db");
  else if (key === "timeout")
    mode.timeout = /^(\d+\.?\d*|\.\d+)$/.test(value) ? Number(value) : refuse("it needs seconds, as in timeout=2.5");
  else
    mode.stopOnError = /^(true|false)$/i.test(value)
      ? value.toLowerCase() === "true"
      : refuse("it needs true or false");
}

/** Reads the first-line comment, and then the cell's tags, which win. Throws `RunModeError`. */
export function readRunMode(code: string, tags: Json | undefined): RunMode {
  const mode: RunMode = { task: false, thread: false, raisesException: false, everywhere: false, replace: false };
  const comment = /^\s*(?:\/\/(.*)|\/\*(.*)\*\/[ \t]*$)/m.exec(code.slice(0, 1000));
  const sources = (Array.isArray(tags) ? tags : []).filter((tag) => typeof tag === "string").map((tag) => ["tag", tag]);
  const magic = code.includes("%%thread")
    ? leadingMagics(code).find(({ name, takesBody }) => takesBody && name === "thread")
    : undefined;
  if (magic) sources.unshift(["setting", `thread ${magic.args}`]);
  if (comment?.index === 0) sources.unshift(["setting", comment[1] ?? comment[2] ?? ""]);
  const chosen = sources
    .map(([where = "", text = ""]) => ({ where, words: wordsOf(text) }))
    .filter(({ words }) => isAboutMode(words));
  // Without `thread`, `name=` is somebody else's.
  const hasThread = chosen.some(({ words }) => words.includes("thread"));
  for (const { where, words } of chosen) {
    if (hasThread || !words.some((word) => word.startsWith("name=")))
      for (const word of words) apply(mode, word, where);
  }
  if (mode.everywhere && mode.thread !== false)
    throw new RunModeError('A cell cannot have both "everywhere" and "thread": the first includes every thread');
  return mode;
}
