import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import type { Node } from "../../scheduler/syntax/index.ts";
import { HELD } from "./names.ts";
import { switchOf } from "./quiet-calls.ts";
import { wrap, type Rewriting } from "./rewriting.ts";
import { Temporaries } from "./temporaries.ts";

/*
 * For a call such as `queue.add(makeJob(n))`, whose arguments are seldom functions, and which may be hot. It stays a
 * direct call, and becomes in short:
 *
 *   passed(queue.add((a = makeJob(n), call = typeof a == "function" && passing([a], queue, "add"), call ? call.args[0] : a)), call)
 */

/** `placed` are the arguments before any spread, and `candidates` those of them that may be functions. */
export function passArguments(
  call: Oxc.CallExpression,
  parents: Node[],
  { placed, candidates, path }: { placed: Node[]; candidates: Node[]; path: string[] },
  temporaries: Temporaries,
  rewriting: Rewriting,
): void {
  const open = `${HELD}${Temporaries.depthOf(parents)}`;
  const names = placed.map((_, index) => `${open}_${index}`);
  const test = candidates.map((arg) => `typeof ${names[placed.indexOf(arg)]}=="function"`).join("||");
  const isWhole = placed.length === call.arguments.length;
  const { name, isOn, noteQuiet } = switchOf(call, rewriting);
  const passing = `${RUNTIME}.passing("${name}",[${names.join()}],${isWhole},${path.join()})`;
  const begin = `${open}=${isOn}?void 0:${test}?${passing}:${noteQuiet}`;

  // All are worked out in the place of the first. With `0,` a class does not take the variable's name.
  placed.forEach((arg, index) => wrap(rewriting, arg, `${index === 0 ? "(" : ""}${names[index]}=(0,`, ")"));
  const [first, ...rest] = names.map((held, index) => `${open}?${open}.args[${index}]:${held}`);
  rewriting.edits.appendLeft(placed.at(-1)!.end, ["", begin, `${first})`, ...rest].join());
  // The variables are cleared, or they would keep a large argument in memory.
  wrap(rewriting, call, `${RUNTIME}.passed(`, `,${open},${[open, ...names].join("=")}=void 0)`);
  temporaries.add([open, ...names], call, parents);
}
