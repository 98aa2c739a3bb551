import { types } from "node:util";
import type { CellPlan } from "../../compiler/compile-cell.ts";
import type { Outline } from "../../compiler/merging.ts";
import { beginDeadZone, endStoppedDeadZones, isInDeadZone } from "../variables/dead-zone.ts";
import { partsAfter } from "../variables/outlines.ts";
import { isReserved, keyOf, noteUse, shadow, takeOffer } from "../variables/shadows.ts";
import {
  addRebinder,
  declare,
  expectUses,
  valueOf,
  variable,
  type Rebind,
  type Variable,
} from "../variables/variables.ts";

/** The variables that a top-level loop is working on copies of. Such a loop never yields, so there is only one. */
let borrowed: Record<string, unknown> | undefined;

export function giveBackBorrowed(): void {
  if (borrowed) Object.assign(globalThis, borrowed);
  borrowed = undefined;
}

/** What the compiled code of one cell declares its variables through. Making one readies the notebook for that cell. */
export class CellHandle {
  readonly isPromise = types.isPromise;
  readonly giveBack = giveBackBorrowed;
  readonly #plan: CellPlan;
  readonly #script: { url: string };
  readonly #outlines = new Map<string, Outline[]>();

  constructor(plan: CellPlan, script: { url: string }) {
    this.#plan = plan;
    this.#script = script;
    endStoppedDeadZones();
    for (const each of plan.outlines) this.#outlines.set(each.name, [...(this.#outlines.get(each.name) ?? []), each]);
    for (const name of plan.declared.keys()) shadow(name);
    for (const name of [...plan.assigned, ...plan.assignedLater]) takeOffer(name);
    for (const name of plan.usedLater) noteUse(name, script.url);
    expectUses(plan);
    for (const [name, kind] of plan.declared) if (kind === "var") this.#declareVar(name);
  }

  /** Calls the cell's function. */
  run<Result>(fn: (handle: this) => Promise<Result>): Promise<Result> {
    const lexical = [...this.#plan.declared].filter(([name, kind]) => /let|const/.test(kind) && !isReserved(name));
    if (lexical.length === 0 || this.#plan.usesGlobalObject) return fn(this);
    const end = beginDeadZone(lexical.map(([name]) => name));
    const result = fn(this);
    void result.then(end, end);
    return result;
  }

  /** Assigning to a property of this declares a constant. */
  get const(): object {
    return this.#declarer(true);
  }

  get let(): object {
    return this.#declarer(false);
  }

  function(name: string, [fn, rebinder]: [object, Rebind?]): void {
    if (rebinder) addRebinder(name, fn, rebinder);
    this.#declare(name, fn, false);
  }

  assign(name: string, value: unknown): void {
    Reflect.set(globalThis, keyOf(name), value);
  }

  borrow(names: string[]): object {
    // A prototype of its own gives it a shape of its own, whose fields V8 can keep as raw numbers.
    const box = Object.create({}) as Record<string, unknown>;
    for (const name of names) {
      if (!(name in globalThis)) throw new ReferenceError(`${name} is not defined`);
      box[name] = Reflect.get(globalThis, name);
    }
    return (borrowed = box);
  }

  #declare(name: string, value: unknown, constant: boolean): void {
    const details = { constant, isLexical: this.#plan.declared.get(name) === "let", script: this.#script };
    declare(name, value, { ...details, parts: this.#partsOf(name) }, this.#plan.assigned.has(name));
  }

  #declareVar(name: string): void {
    const isFresh = this.#outlines.has(name) && !this.#plan.continued.has(name);
    const keepsValue = !isFresh && !variable(name)?.read && !isInDeadZone(name);
    const details = { constant: false, script: this.#script, parts: this.#partsOf(name) };
    declare(name, keepsValue ? valueOf(name) : undefined, details, true);
  }

  #partsOf(name: string): Variable["parts"] {
    const outlines = this.#outlines.get(name);
    return outlines && partsAfter(name, outlines, this.#plan.continued.has(name));
  }

  #declarer(constant: boolean): object {
    return new Proxy({}, { set: (_, name, value) => (this.#declare(name as string, value, constant), true) });
  }
}
