import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { isTimerCall, keyOf, rootOf, textOfPlace } from "./callees.ts";
import type { NameIndex } from "./name-index.ts";
import { GUARD, LOOP_BEGAN } from "./names.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Finds the queues, limiters and batchers that the user has written, for `runtime/process/lines.ts`. All have a line:
//
//   add(job) { return new Promise((resolve) => { this.jobs.push({ job, resolve }); this.drain() }) }
//
// One whose items get no answer is known by the loop that works through it:
//
//   function add(url) { urls.push(url); drain() }
//
// Stop takes entries out of a line. That is safe only where nothing else keeps step with it, such as a count, an index,
// a second list or the requests that were sent. So the function may do no more than that, and the list may only be
// added to and taken from.

const ERROR = `${RUNTIME}_error`;
const TURN = `${RUNTIME}_turn`;

interface Line {
  /** The keys of the functions that take from it, or have that done. */
  starters: Set<string>;
  timers: Set<Node>;
  loops: Set<Oxc.WhileStatement>;
  /** The calls by which a function that has finished with one entry goes on to the next, each with the list. */
  sequels: Map<Node, Node>;
  /** Whether what is taken is only ever called, with no answer. */
  onlyWakes: boolean;
}

function isHarmless({ callee }: Oxc.CallExpression): boolean {
  return /^(Math|Date|performance|console|clear(Timeout|Interval))$/.test(keyOf(rootOf(callee)) ?? "");
}

/** Whether the code calls nothing but starters and timers, and counts nothing. What a timer calls does not matter. */
function onlyStarts(code: Node, starters: Set<string>, except?: Node): boolean {
  let isSo = true;
  walk(code, (node) => {
    if (node === except || isTimerCall(node)) return false;
    const isCount = node.type === "AssignmentExpression" && /^[+-]=$/.test(node.operator);
    if (isCount || node.type === "UpdateExpression") isSo = false;
    if (node.type !== "CallExpression") return isSo;
    const key = keyOf(node.callee) ?? "";
    isSo &&= starters.has(key) || key === ".catch" || key === ".sort" || isHarmless(node);
    return isSo;
  });
  return isSo;
}

/** Undefined for a use that may depend on which entries are in the list. */
function kindOfUse(use: Node, key: string, index: NameIndex): "takes" | "other" | undefined {
  const parent = index.parentOf(use)!;
  if (parent.type === "AssignmentExpression") return parent.left === use ? "other" : undefined;
  if (parent.type === "VariableDeclarator") {
    if (parent.id === use) return "other";
    // const batch = items; items = []
    const statement = index.parentOf(parent)!;
    const siblings = (index.parentOf(statement) as { body?: unknown }).body;
    const next = Array.isArray(siblings) ? (siblings[siblings.indexOf(statement) + 1] as Node | undefined) : undefined;
    const assignment = next?.type === "ExpressionStatement" ? next.expression : undefined;
    return assignment?.type === "AssignmentExpression" && keyOf(assignment.left) === key ? "takes" : undefined;
  }
  const member = parent.type === "MemberExpression" ? keyOf(parent) : undefined;
  if (member === ".push" || member === ".sort" || member === ".length") return "other";
  const isDropped = index.parentOf(index.parentOf(parent))?.type === "ExpressionStatement";
  return (member === ".shift" || member === ".splice") && !isDropped ? "takes" : undefined;
}

function readLine(key: string, index: NameIndex): Line | undefined {
  const uses = index.usesOf(key);
  if (!uses.every((use) => kindOfUse(use, key, index))) return undefined;
  const takes = uses.filter((use) => kindOfUse(use, key, index) === "takes");
  const takers = new Set(takes.flatMap((use) => index.keyAround(use) ?? []));
  const mentions = [...takers].flatMap((taker) => index.usesOf(taker));
  const callers = new Set(mentions.flatMap((use) => index.keyAround(use) ?? []));
  const starters = new Set([
    ...takers,
    ...[...callers].filter((name) => onlyStarts(index.functionNamed(name)!, takers)),
  ]);
  const timers = new Set([...takes, ...mentions].flatMap((use) => [...index.around(use)].find(isTimerCall) ?? []));
  const loops = takes.flatMap((use) => [...index.around(use)].find((node) => isDrain(node, key, index)) ?? []);
  const onlyWakes = takes.length > 0 && takes.every((use) => isOnlyWoken(index.parentOf(index.parentOf(use)), index));
  return {
    starters,
    timers,
    loops: new Set(loops as Oxc.WhileStatement[]),
    sequels: findSequels(takes, index),
    onlyWakes,
  };
}

/** For `waiters.shift()?.()`, and `const next = waiters.shift(); if (next) next()`. */
function isOnlyWoken(taken: Node | undefined, index: NameIndex): boolean {
  const isBareCall = (callee: Node | undefined): boolean => {
    const call = index.parentOf(callee);
    return call?.type === "CallExpression" && call.callee === callee && call.arguments.length === 0;
  };
  const holder = index.parentOf(taken);
  if (holder?.type !== "VariableDeclarator") return isBareCall(taken);
  const fn = index.functionAround(holder);
  return index.usesOf(keyOf(holder.id) ?? "").some((use) => isBareCall(use) && index.functionAround(use) === fn);
}

/** Whether the function waits in a lock's line without having counted itself in, or asked anyone for anything. */
function waitsUncounted(adder: Node, executor: Node, push: Node): boolean {
  const body = (adder as Oxc.Function).body!;
  const steps: Node[] = body.type === "BlockStatement" ? body.body : [body];
  return steps.every((step) => step.start > executor.end || onlyStarts(step, new Set(), push));
}

function findSequels(takes: Node[], index: NameIndex): Map<Node, Node> {
  const sequels = new Map<Node, Node>();
  for (const [taker, list] of new Map(takes.map((use) => [index.keyAround(use) ?? "", use]))) {
    for (const use of index.usesOf(taker)) {
      const call = index.parentOf(use);
      const isPlainCall = call?.type === "CallExpression" && call.callee === use && call.arguments.length === 0;
      // The list must be reached in the same way from there.
      const isAlike = list.type === "Identifier" || rootOf(list).type === rootOf(use).type;
      if (isPlainCall && isAlike && index.keyAround(use) === taker) sequels.set(call, list);
    }
  }
  return sequels;
}

/** The list, if the test is `list.length` or compares that. */
function listTestedBy(test: Node, key: string): Node | undefined {
  if (test.type === "LogicalExpression" && test.operator === "&&")
    return listTestedBy(test.left, key) ?? listTestedBy(test.right, key);
  if (test.type === "BinaryExpression") return listTestedBy(test.left, key);
  return test.type === "MemberExpression" && keyOf(test) === ".length" && keyOf(test.object) === key
    ? test.object
    : undefined;
}

function isDrain(node: Node, key: string, index: NameIndex): boolean {
  if (node.type !== "WhileStatement" || !listTestedBy(node.test, key)) return false;
  return (index.functionAround(node) as Oxc.Function | undefined)?.async === true;
}

/** Whether the entry holds more than the means to answer. */
function carriesWork(entry: Node, executor: Node): boolean {
  const settlers = (executor as Oxc.Function).params.map((parameter) => keyOf(parameter));
  let carries = false;
  walk(entry, (node) => {
    carries ||= node.type === "Identifier" && !settlers.includes(node.name);
  });
  return carries;
}

/** Other bare waiters may be waiting for answers that are on their way, each for its own. */
function isDroppableWaiter(line: Line, adder: Node, executor: Node, push: Oxc.CallExpression): boolean {
  if (line.onlyWakes && waitsUncounted(adder, executor, push)) return true;
  const isOfQueue = line.starters.size > 0 && (line.timers.size > 0 || carriesWork(push.arguments[0]!, executor));
  return isOfQueue && onlyStarts(adder, line.starters, push);
}

/** A list that is only filled, or that a timer empties, is the user's data. */
function isDroppableItem({ loops, timers, starters }: Line, adder: Node, push: Node): boolean {
  const isDrained = loops.size > 0 && timers.size === 0 && [...loops].every((loop) => !isWithin(loop, adder));
  return isDrained && !onlyStarts(adder, new Set(), push) && onlyStarts(adder, starters, push);
}

function isWithin(node: Node, outer: Node): boolean {
  return node.start >= outer.start && node.end <= outer.end;
}

function isExecutor(fn: Node | undefined, parent: Node | undefined): fn is Node {
  return fn !== undefined && parent?.type === "NewExpression" && keyOf(parent.callee) === "Promise";
}

/** The lines of one program. */
export class Lines {
  readonly #index: () => NameIndex;
  readonly #rewriting: Rewriting;
  readonly #read = new Map<string, Line | undefined>();
  /** The code for the list that each loop drains. */
  readonly #drains = new Map<Node, string>();
  readonly #timers = new Set<Node>();
  readonly #sequels = new Map<Node, string>();
  readonly #adders = new Set<Node>();
  readonly #entries = new Map<Node, string>();

  constructor(program: Oxc.Program, index: () => NameIndex, rewriting: Rewriting) {
    this.#index = index;
    this.#rewriting = rewriting;
    const pushes: Oxc.CallExpression[] = [];
    const loops: Node[] = [];
    walk(program, (node) => {
      if (node.type === "CallExpression" && keyOf(node.callee) === ".push") pushes.push(node);
      if (node.type === "WhileStatement") loops.push(node.test);
      const executor = node.type === "NewExpression" ? node.arguments[0] : undefined;
      if (!isExecutor(executor, node) || !isFunction(executor)) return;
      walk(executor.body!, (inner) => {
        if (inner.type === "CallExpression") this.#consider(inner, executor);
        return !isFunction(inner);
      });
    });
    for (const push of loops.length > 0 ? pushes : []) {
      const key = keyOf((push.callee as Oxc.MemberExpression).object);
      if (key && loops.some((test) => listTestedBy(test, key))) this.#consider(push, undefined);
    }
  }

  /** False if the call has no part in a line. */
  markCall(call: Oxc.CallExpression): boolean {
    const joining = this.#entries.get(call);
    const list = this.#sequels.get(call);
    if (joining) wrap(this.#rewriting, call.arguments[0]!, `${RUNTIME}.lines.join(${joining},`, ")");
    else if (list) wrap(this.#rewriting, call, `${RUNTIME}.lines.next(${list},()=>`, ")");
    else if (this.#timers.has(call)) wrap(this.#rewriting, call.callee, `${RUNTIME}.lines.timer(`, ")");
    else return false;
    return true;
  }

  /** For a loop that drains a line: what begins each round, given the round's tick, and what ends it. */
  roundOf(loop: Node, tick: (began: string) => string): [before: string, after: string] | undefined {
    const list = this.#drains.get(loop);
    if (!list) return undefined;
    const before = `const ${TURN}=${RUNTIME}.lines.turn(${list},${GUARD});${tick(`${TURN}?1/0:${LOOP_BEGAN}`)}try{`;
    return [before, `}catch(${ERROR}){if(!${TURN}||!${RUNTIME}.lines.isStop(${ERROR}))throw ${ERROR}}`];
  }

  #consider(call: Oxc.CallExpression, executor: Node | undefined): void {
    const { callee, arguments: entries } = call;
    if (callee.type !== "MemberExpression" || keyOf(callee) !== ".push") return;
    const key = keyOf(callee.object);
    const list = textOfPlace(callee.object, this.#rewriting);
    if (!key || !list || entries.length !== 1 || entries[0]!.type === "SpreadElement") return;

    const index = this.#index();
    if (!this.#read.has(key)) this.#read.set(key, readLine(key, index));
    const line = this.#read.get(key);
    const adder = index.functionAround(executor ?? call);
    if (!line || !adder || this.#adders.has(adder)) return;
    // A second `push` in it rules out both.
    this.#adders.add(adder);
    const mayBeDropped = executor ? isDroppableWaiter(line, adder, executor, call) : isDroppableItem(line, adder, call);
    if (!mayBeDropped) return;

    this.#entries.set(call, `()=>${list},${line.timers.size > 0}`);
    for (const timer of line.timers) this.#timers.add(timer);
    for (const [sequel, taken] of line.sequels) {
      const place = textOfPlace(taken, this.#rewriting);
      if (place) this.#sequels.set(sequel, place);
    }
    for (const loop of line.loops) {
      const drained = textOfPlace(listTestedBy(loop.test, key)!, this.#rewriting);
      if (drained) this.#drains.set(loop, drained);
    }
  }
}
