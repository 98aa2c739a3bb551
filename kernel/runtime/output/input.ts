import { isMainThread } from "node:worker_threads";
import { checkOptions } from "../../../scheduler/basics.ts";
import { blockUntil, cancellable } from "../../../scheduler/embedding.ts";
import { Caller, type Pending } from "../../../scheduler/index.ts";
import { currentRequest, kernel } from "../thread/current.ts";

export interface InputOptions {
  /** Hides what is typed. */
  password?: boolean;
}

/** @internal */
export interface Answer {
  value?: string | undefined;
  problem?: string | undefined;
}

/** What a terminal client sends for the end of input. */
const END_OF_INPUT = "\u0004";
const waiting = new Map<number, (answer: Answer) => void>();
let count = 0;

/** @internal */
export function receiveInput(id: number, answer: Answer): void {
  const deliver = waiting.get(id);
  waiting.delete(id);
  deliver?.(answer);
}

/** @internal */
export function checkInputIsAllowed(): void {
  if (!currentRequest().stdin) throw new Error("This front end does not allow input here (allow_stdin is false)");
}

/** Returns the function that withdraws the question. @internal */
export function ask(text: unknown, options: InputOptions, deliver: (answer: Answer) => void): () => void {
  const { publisher } = kernel("Input");
  const context = currentRequest();
  checkInputIsAllowed();
  const id = ++count;
  const prompt = String(text).replace(/\S$/, "$& ");
  waiting.set(id, deliver);
  publisher.note({ kind: "ask", id, context, prompt, password: options.password === true });
  return () => {
    if (waiting.delete(id)) publisher.note({ kind: "stopAsking", id });
  };
}

/** Null is the end of input. @internal */
export function valueOf({ value = "", problem }: Answer): string | null {
  if (problem !== undefined) throw new Error(problem);
  return value === END_OF_INPUT ? null : value;
}

/** Asks the user for a line of text without blocking. Gives null at the end of input. */
export async function input(text = "", options: InputOptions = {}): Promise<string | null> {
  checkOptions("input", options, ["password"]);
  if (!isMainThread) return askOnMain(text, options);
  return valueOf(await cancellable<Answer>((resolve) => ask(text, options, resolve)));
}

/** Answers come to the main thread. */
function askOnMain(text: string, options: InputOptions): Pending<string | null> {
  return Caller.main().callSoon(input, text, options);
}

function inputSync(text: string, options: InputOptions): string | null {
  if (!isMainThread) return askOnMain(text, options).waitSync();
  let answer: Answer | undefined;
  const withdraw = ask(text, options, (received) => (answer = received));
  try {
    blockUntil(() => answer !== undefined);
    return valueOf(answer ?? {});
  } finally {
    withdraw();
  }
}

/** Asks the user for a line of text, and blocks until it comes. An empty line gives `byDefault`, if there is one. */
export function prompt(text = "", byDefault?: string, options: InputOptions = {}): string | null {
  const answer = inputSync(byDefault && !options.password ? `${text} [${byDefault}]` : text, options);
  return answer === "" ? (byDefault ?? "") : answer;
}

/** Asks a question, and blocks until it is answered. Only "y" and "yes" give true. */
export function confirm(text = "Confirm"): boolean {
  return /^y(es)?$/i.test(inputSync(`${text} [y/N]`, {})?.trim() ?? "");
}
