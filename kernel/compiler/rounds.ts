import type * as Oxc from "oxc-parser";
import { RUNTIME, TICK } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { collector, isHandling, keyOf, keyOfFunction } from "./callees.ts";
import type { NameIndex } from "./name-index.ts";
import { GUARD, ROUND_BEGAN } from "./names.ts";
import { wrap, type Rewriting } from "./rewriting.ts";
import { suspension } from "./suspension.ts";

// Finds the calls by which a function goes on to its next round after a failure, for the scheduler's `rounds.ts`:
//
//   const pump = () => visit(todo.shift()).catch(skip).finally(() => pump())
//   async function work() { try { await visit(todo.shift()) } finally { pump() } }

/** Through how many other functions a function may come back to itself. */
const MOST_BETWEEN = 2;

const triesIn = collector((node) => (node.type === "TryStatement" ? (node.handler ? "catch" : "finally") : undefined));

function isChained(call: Node | undefined): call is Oxc.CallExpression {
  return call?.type === "CallExpression" && isHandling(call.callee);
}

/** For `next` and `this.next`. Another object's method of the same name is most likely not ours. */
function ownKeyOf(node: Node): string | undefined {
  return node.type !== "MemberExpression" || node.object.type === "ThisExpression" ? keyOf(node) : undefined;
}

/** With one entry for each mention. */
function ownKeysIn(fn: Node): string[] {
  const keys: string[] = [];
  const labels = new Set<Node>();
  walk((fn as Oxc.Function).body ?? fn, (node) => {
    if (node.type === "MemberExpression" && !node.computed) labels.add(node.property);
    const key = labels.has(node) ? undefined : ownKeyOf(node);
    if (key) keys.push(key);
  });
  return keys;
}

/** The rounds of one program. */
export class Rounds {
  readonly #index: () => NameIndex;
  readonly #waitingLists: Set<string | undefined>;
  readonly #rewriting: Rewriting;
  readonly #named = new Map<Node, Set<string>>();
  readonly #marked = new Set<Node>();

  /** Promises wait in `waitingLists`, so a loop that serves one of those must not be ended. */
  constructor(index: () => NameIndex, waitingLists: Set<string | undefined>, rewriting: Rewriting) {
    this.#index = index;
    this.#waitingLists = waitingLists;
    this.#rewriting = rewriting;
  }

  /** Call it before anything else is put around the call's arguments. */
  markHandlers(call: Oxc.CallExpression, parents: Node[]): void {
    const round = isChained(call) ? roundAround(parents) : undefined;
    if (!round) return;
    for (const handler of call.arguments.filter((each) => this.#comesBack(each, round))) {
      const isRetry = isOnlyOnFailure(handler, [...parents, call], round);
      wrap(this.#rewriting, handler, `${RUNTIME}.asNextRound(${this.#began(round.fn)},${isRetry},`, ")");
    }
  }

  markCall(call: Oxc.CallExpression, parents: Node[], isInFinalizer: boolean): void {
    const round = roundAround(parents);
    if (!round || !(round.isInHandler || (round.fn.async && triesIn(round.fn).size > 0))) return;
    const parent = parents.at(-1)!;
    const isWaitedFor = /^(ReturnStatement|AwaitExpression)$/.test(parent.type);
    // One that waits for a call of itself serves nobody else, and ends at once as a loop does.
    const isRetry = isWaitedFor && !round.isInHandler && ownKeyOf(call.callee) === round.key && !isInFinalizer;
    if (isRetry && triesIn(round.fn).has("catch")) return wrap(this.#rewriting, call, `${GUARD}.again()(`, ")");
    if (suspension(call) || !this.#comesBack(call.callee, round)) return;
    const isDropped = parent.type === "ExpressionStatement";
    const details = [this.#began(round.fn), isDropped, isOnlyOnFailure(call.callee, parents, round)];
    wrap(this.#rewriting, call, `${RUNTIME}.nextRound(${details.join()},()=>`, ")");
  }

  /** The statement for the top of a function. It is empty for most. */
  declarationFor(fn: Node): string {
    return this.#marked.has(fn) ? `const ${ROUND_BEGAN}=${TICK}();` : "";
  }

  #began(fn: Node): string {
    this.#marked.add(fn);
    return ROUND_BEGAN;
  }

  #comesBack(callee: Node, { fn, key }: Round): boolean {
    const start = ownKeyOf(callee);
    const way = start === undefined ? undefined : this.#wayBack(start, key, MOST_BETWEEN);
    const servesWaiters = (each: Node): boolean =>
      [...this.#namedIn(each)].some((name) => this.#waitingLists.has(name));
    return way !== undefined && ![fn, ...way].some(servesWaiters);
  }

  /** The functions by which the one named `from` leads to the one named `to`. */
  #wayBack(from: string, to: string, steps: number): Node[] | undefined {
    if (from === to) return [];
    const fn = steps > 0 ? this.#index().functionNamed(from) : undefined;
    for (const name of fn ? this.#namedIn(fn) : []) {
      const rest = name === from ? undefined : this.#wayBack(name, to, steps - 1);
      if (rest) return [fn!, ...rest];
    }
    return undefined;
  }

  #namedIn(fn: Node): Set<string> {
    if (this.#named.has(fn)) return this.#named.get(fn)!;
    const names = new Set(ownKeysIn(fn));
    this.#named.set(fn, names);
    return names;
  }
}

interface Round {
  fn: Oxc.Function | Oxc.ArrowFunctionExpression;
  key: string;
  /** Whether the place is in a handler of a promise, which is written in `fn`. */
  isInHandler: boolean;
}

/** Whether `callee` is the function's one way back to itself, and stands in a `catch`. */
function isOnlyOnFailure(callee: Node, parents: Node[], { fn, key }: Round): boolean {
  const ways = ownKeysIn(fn).filter((each) => each === key).length;
  const isCatch = (node: Node): boolean =>
    node.type === "CatchClause" ||
    (isChained(node) && keyOf(node.callee) === ".catch" && node.callee.end <= callee.start);
  return ways === 1 && ownKeyOf(callee) === key && parents.slice(parents.indexOf(fn)).some(isCatch);
}

/** The named function around a place, if nothing but handlers of promises stand in between. */
function roundAround(parents: Node[]): Round | undefined {
  let isInHandler = false;
  for (let at = parents.length - 1; at > 0; at--) {
    const fn = parents[at]!;
    if (fn.type === "ClassBody") return undefined;
    if (!isFunction(fn)) continue;
    // A parameter's default is worked out before the body has declared anything.
    if (at < parents.length - 1 && parents[at + 1] !== fn.body) return undefined;
    const key = keyOfFunction(fn, parents[at - 1]) ?? fn.id?.name;
    if (key) return { fn, key, isInHandler };
    if (!isChained(parents[at - 1])) return undefined;
    isInHandler = true;
  }
  return undefined;
}
