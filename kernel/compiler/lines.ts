import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";
import { keyOf, textOfPlace } from "./callees.ts";
import { isDroppableItem, isDroppableWaiter, listTestedBy, readLine, type Line } from "./line-shapes.ts";
import type { NameIndex } from "./name-index.ts";
import { ERROR, GUARD, LOOP_BEGAN } from "./names.ts";
import { findPause, type Pause } from "./pauses.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Finds the queues, limiters and batchers that the user has written, for `runtime/process/lines.ts`. All have a line:
//
//   add(job) { return new Promise((resolve) => { this.jobs.push({ job, resolve }); this.drain() }) }
//
// One whose items get no answer is known by the loop that works through it:
//
//   function add(url) { urls.push(url); drain() }

const TURN = `${RUNTIME}_turn`;

function isExecutor(fn: Node | undefined, parent: Node | undefined): fn is Node {
  return fn !== undefined && parent?.type === "NewExpression" && keyOf(parent.callee) === "Promise";
}

/** The lines of one program. */
export class Lines {
  /** The keys of all lists that a promise is put into as it is made, whatever their shape. */
  readonly waitingLists = new Set<string | undefined>();
  readonly #index: () => NameIndex;
  readonly #rewriting: Rewriting;
  readonly #read = new Map<string, Line | undefined>();
  /** The code for the list that each loop drains. */
  readonly #drains = new Map<Node, string>();
  /** By their loops. */
  readonly #pauses = new Map<Node, Pause | undefined>();
  /** The loops that take an entry out only when they are done with it. */
  readonly #peeked = new Set<Node>();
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

  /** For what an await is given. A pause between two entries is neither's to cut short. */
  markPause(awaited: Node): void {
    if (this.#pauses.size > 0 && [...this.#pauses.values()].some((pause) => pause?.node === awaited))
      wrap(this.#rewriting, awaited, `${GUARD}.rest(${RUNTIME}.lines.pause(()=>`, "))");
  }

  /** For a loop that drains a line: what begins each round, given the round's tick, and what ends it. */
  roundOf(loop: Node, tick: (began: string) => string): [before: string, after: string] | undefined {
    const list = this.#drains.get(loop);
    if (!list) return undefined;
    const before = `const ${TURN}=${RUNTIME}.lines.turn(${list},${GUARD});${tick(`${TURN}?1/0:${LOOP_BEGAN}`)}try{`;
    const copy = this.#pauses.get(loop)?.copy;
    // The entry that Stop has ended has had its turn too.
    const pause = copy ? `if(!${GUARD}.isAwaited)await ${RUNTIME}.lines.pause(()=>${copy})` : "";
    const clear = this.#peeked.has(loop) ? `${RUNTIME}.lines.clear(${list});` : "";
    return [
      before,
      `}catch(${ERROR}){if(!${TURN}||!${RUNTIME}.lines.isStop(${ERROR}))throw ${ERROR};${clear}${pause}}`,
    ];
  }

  #consider(call: Oxc.CallExpression, executor: Node | undefined): void {
    const { callee, arguments: entries } = call;
    if (callee.type !== "MemberExpression" || keyOf(callee) !== ".push") return;
    const key = keyOf(callee.object);
    if (executor) this.waitingLists.add(key);
    const list = textOfPlace(callee.object, this.#rewriting);
    if (!key || !list || entries.length !== 1 || entries[0]!.type === "SpreadElement") return;

    const index = this.#index();
    if (!this.#read.has(key)) this.#read.set(key, readLine(key, index));
    const line = this.#read.get(key);
    const adder = index.functionAround(executor ?? call);
    if (!line || !adder || this.#adders.has(adder)) return;
    // A second `push` in it rules out both.
    this.#adders.add(adder);
    const mayBeDropped = executor ? isDroppableWaiter(line, executor, call, index) : isDroppableItem(line, adder, call);
    if (!mayBeDropped) return;

    this.#entries.set(
      call,
      `()=>${list},${JSON.stringify(line.isPeeked ? "first" : line.timers.size > 0 ? "one" : "none")}`,
    );
    for (const timer of line.timers) this.#timers.add(timer);
    for (const [sequel, taken] of line.sequels) {
      const place = textOfPlace(taken, this.#rewriting);
      if (place) this.#sequels.set(sequel, place);
    }
    for (const loop of line.loops) {
      const drained = textOfPlace(listTestedBy(loop.test, key)!, this.#rewriting);
      if (!drained) continue;
      this.#drains.set(loop, drained);
      if (line.isPeeked) this.#peeked.add(loop);
      this.#pauses.set(loop, findPause(loop, this.#rewriting));
    }
  }
}
