import { types } from "node:util";
import type { CellPlan } from "../../compiler/compile-cell.ts";
import { noteUse, shadow } from "../variables/shadows.ts";
import { addRebinder, declare, expectUses, valueOf, variable, type Rebind } from "../variables/variables.ts";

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

  constructor(plan: CellPlan, script: { url: string }) {
    this.#plan = plan;
    this.#script = script;
    for (const name of plan.declared.keys()) shadow(name);
    for (const name of plan.usedLater) noteUse(name, script.url);
    expectUses(plan);
    for (const [name, kind] of plan.declared) {
      if (kind !== "var") continue;
      const keepsValue = !plan.fresh.has(name) && !variable(name)?.read;
      declare(name, keepsValue ? valueOf(name) : undefined, { constant: false, script }, true);
    }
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
    declare(name, value, { constant, script: this.#script }, this.#plan.assigned.has(name));
  }

  #declarer(constant: boolean): object {
    return new Proxy({}, { set: (_, name, value) => (this.#declare(name as string, value, constant), true) });
  }
}
