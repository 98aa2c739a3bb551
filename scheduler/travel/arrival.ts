import { isMainThread } from "node:worker_threads";
import { Assembly } from "./assembly.ts";
import { blame, reachableFrom, type Surroundings } from "./blame.ts";
import { compareEnvironment, followArguments, followTimeZone } from "./environment.ts";
import { placeGlobals } from "./globals.ts";
import { giveBackCargo, isUnloaded, originsOf, takeCargo, type Opened, type Unloaded } from "./hold.ts";
import { ModuleUpdate } from "./module-state.ts";
import { isObject } from "./origins.ts";
import type { Callable, Homes, Parcel } from "./parcel.ts";
import { Snapshot } from "./snapshot.ts";
import { afterImports } from "./unpack.ts";

/** What a thread does with the calls that come to it. */
export interface Reception {
  /**
   * Whether it is there to keep state, as a named thread is. A task may keep what it is given, so nothing is reused.
   */
  keepsState: boolean;
  /** Whether the call comes from this very thread, whose modules are then as they should be. */
  isFromHere?: boolean;
}

function variablesIn(known: Map<unknown, Record<string, unknown>>): Surroundings["variablesOf"] {
  return (fn: Callable) => Object.entries(known.get(fn) ?? {});
}

function unload({ shipment, parcel, copies }: Opened, earlier: Unloaded[]): Unloaded {
  const { id, extras } = shipment;
  const assembly = new Assembly(parcel, { extras, cargo: new Map(earlier.map((each) => [each.id, each.members])) });
  const members = assembly.run() as unknown[];
  const { homes, variables, found } = assembly;
  const snapshot = new Snapshot(members.filter(isObject), variablesIn(variables), { copies, unusual: assembly.made });
  const bases = earlier.filter((each) => shipment.bases.includes(each.id));
  return { id, members, bases, homes, variables, found, snapshot, size: snapshot.size, isInDemand: shipment.uses > 1 };
}

/** A call that has been rebuilt on this thread. */
export class Arrival {
  /** `[fn, ...args]` */
  readonly call: unknown[];
  readonly homes: Homes;
  readonly #cargo: Unloaded[] = [];
  readonly #globals: Record<string, unknown>;
  readonly #shared: unknown[];
  readonly #reception: Reception;
  readonly #around: Surroundings;
  readonly #snapshot: Snapshot | undefined;
  readonly #warnings: string[] = [];
  readonly #update: ModuleUpdate | undefined;
  readonly #findChangedModule: (() => string | undefined) | undefined;

  /** Uses the parcel up. Gives a promise only if a module has to be imported first. */
  static of(parcel: Parcel, reception: Reception): Arrival | Promise<Arrival> {
    followTimeZone();
    if (!reception.isFromHere && !isMainThread) followArguments(parcel.argv);
    const taken = parcel.cargo ? takeCargo(parcel.cargo, !reception.keepsState) : [];
    const modules = reception.isFromHere ? undefined : parcel.modules;
    const parcels = [parcel, ...taken.flatMap((each) => (isUnloaded(each) ? [] : each.parcel))];
    const origins = [...parcels.flatMap(originsOf), ...(modules ?? []).map(({ origin }) => origin)];
    return afterImports(origins, parcel.from, () => {
      const update = modules && new ModuleUpdate(modules, origins);
      return afterImports(update?.origins ?? [], parcel.from, () => new Arrival(parcel, reception, taken, update));
    });
  }

  private constructor(parcel: Parcel, reception: Reception, taken: (Unloaded | Opened)[], update?: ModuleUpdate) {
    this.#reception = reception;
    this.#update = update;
    for (const label of update?.apply() ?? [])
      this.#warnings.push(
        `${label} has another value where the task ran, since the module was loaded again there. ${MODULE_ADVICE}`,
      );
    for (const each of taken) this.#cargo.push(isUnloaded(each) ? each : unload(each, this.#cargo));
    const assembly = new Assembly(parcel, { cargo: new Map(this.#cargo.map(({ id, members }) => [id, members])) });
    this.call = assembly.run() as unknown[];
    this.homes = assembly.homes;
    this.#globals = parcel.root.globals ?? {};
    this.#shared = parcel.root.shared ?? [];
    const { variables, found } = assembly;
    this.#cargo.forEach((cargo, index) => {
      for (const [fn, home] of cargo.homes) this.homes.set(fn, parcel.cargo![index]!.firstHome + home);
      for (const [fn, held] of cargo.variables) variables.set(fn, held);
      for (const value of cargo.found) found.add(value);
    });
    const isCopied = (value: object): boolean =>
      !found.has(value) && (typeof value !== "function" || this.homes.has(value));
    this.#around = { variablesOf: variablesIn(variables), isCopied };
    if (variables.size > 0 || parcel.root.globals || parcel.root.shared) this.#snapshot = this.#takeSnapshot(parcel);
    if (parcel.root.globals || parcel.missingGlobals)
      this.#warnings.push(...placeGlobals(parcel, reception.keepsState));
    if (parcel.environment) this.#warnings.push(...compareEnvironment(parcel.environment));
    this.#findChangedModule = reception.keepsState ? undefined : update?.watch();
  }

  /** Call it when the task is over. Gives what the sender should be warned of. */
  leave(): string[] {
    for (const label of this.#update?.findIncomplete() ?? [])
      this.#warnings.push(
        `${label} has been given a value that cannot travel, so the task ran without that. ${GAP_ADVICE}`,
      );
    if (!this.#snapshot && this.#cargo.length === 0 && !this.#findChangedModule) return this.#warnings;
    const changes = this.#snapshot?.changes() ?? new Map<object, never>();
    const unchanged = this.#cargo.filter(({ snapshot }) => {
      const own = snapshot.changes();
      for (const [object, change] of own) changes.set(object, change);
      return own.size === 0;
    });
    if (!this.#reception.keepsState && this.#cargo.length > 0) giveBackCargo(unchanged);
    const suspects = [
      ...Object.entries(this.#globals).map(([name, value]) => ({ name: `globalThis.${name}`, value })),
      ...this.#shared.map((value) => ({ name: SHARED, value })),
      // An argument is the task's own, but one that is a function has variables too.
      ...this.call.filter((value) => typeof value === "function").map((value) => ({ name: undefined, value })),
    ];
    const name = blame(changes, suspects, this.#around);
    const quoted = name === SHARED ? name : `"${name}"`;
    const changed = name === undefined ? this.#findChangedModule?.() : quoted;
    const warning = `the task changed its copy of ${changed}. Neither the original nor any other task sees that. ${CHANGE_ADVICE}`;
    return changed === undefined ? this.#warnings : [...this.#warnings, warning];
  }

  /** Of all that is not in the cargo, which has snapshots of its own. */
  #takeSnapshot({ recipes }: Parcel): Snapshot {
    const cargo = new Map(this.#cargo.map(({ id, members }) => [id, members]));
    const inCargo = new Set(recipes.map((recipe) => recipe.kind === "cargo" && cargo.get(recipe.id)?.[recipe.member]));
    const { variablesOf, isCopied } = this.#around;
    const functions = this.call.filter((value) => typeof value === "function");
    const roots = [...functions, ...Object.values(this.#globals), ...this.#shared];
    const objects = reachableFrom(roots, { variablesOf, isCopied: (value) => !inCargo.has(value) && isCopied(value) });
    return new Snapshot(objects, variablesOf);
  }
}

const SHARED = "an argument that other tasks get too";
const MODULE_ADVICE = "Pass the value as an argument, or keep it in an object.";
const CHANGE_ADVICE = "Make it inside the task, as from a seed that you pass, or return what has changed.";
const GAP_ADVICE = 'Make the change inside the task, or in a cell that begins with "// everywhere".';
