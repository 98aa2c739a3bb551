import { types } from "node:util";
import { host } from "../core/host.ts";
import { analyse } from "./analysis.ts";
import { hasChangedSinceLoad } from "./baselines.ts";
import { Cargo } from "./cargo.ts";
import { urlOf } from "./closure.ts";
import { codeBehind, codeInCalls } from "./hidden-code.ts";
import { declarationOf, fileAt, type Declaration } from "./loaded-files.ts";
import type { Needs } from "./needs.ts";
import { isObject } from "./origins.ts";
import type { PackOptions } from "./pack-options.ts";
import { isOwnModule } from "./packages.ts";
import type { Packer } from "./packer.ts";
import { sourceOf, type Callable, type ModuleVariable, type Origin } from "./parcel.ts";
import { scopeReader, valueIn, type Statics } from "./places.ts";
import { reachOfCode, reachOfExport, reachOfFunction, unexported, type FoundPlace, type Reach } from "./reach.ts";
import { privateValuesOf } from "./state.ts";

// One of the user's own modules is imported again on the other thread, since it may hold what cannot travel, or set
// something up as it loads. But it may have changed since it was loaded here. So the variables that the imported
// functions can reach go along, and `module-state.ts` brings that thread's up to date.

/** A variable with its present value. */
interface Held {
  place: FoundPlace;
  value: unknown;
  /** Unset for a primitive. */
  cargo: Cargo | undefined;
}

/** Shared memory is part of the one, and a gap in the other. */
const packed = { forThreads: new WeakMap<object, Cargo>(), forProcesses: new WeakMap<object, Cargo>() };
const statics = new WeakMap<Callable, { values: unknown[]; state: Statics }>();

/** The same object for as long as they are unchanged. */
function staticsOf(fn: Callable): Statics {
  const state: Statics = { fields: Object.fromEntries(Object.entries(fn)), privates: privateValuesOf(fn) };
  const values = [...Object.entries(state.fields).flat(), ...state.privates.flat()];
  const before = statics.get(fn);
  if (before?.values.length !== values.length || values.some((value, index) => !Object.is(value, before.values[index])))
    statics.set(fn, { values, state });
  return statics.get(fn)!.state;
}

function isEmptyMemo(value: unknown): boolean {
  return value === null || ((types.isMap(value) || types.isSet(value)) && value.size === 0);
}

/** Finds the variables of own modules that one call can reach. */
export class ModuleSurvey {
  readonly #needs: Needs;
  readonly #options: PackOptions;
  readonly #newPacker: (options: PackOptions) => Packer;
  readonly #read = scopeReader();
  /** The values of imports, and the reaches. */
  readonly #met: Set<unknown>;
  readonly #namesByScope = new Map<unknown, Set<string>>();
  readonly #loaders = new Set<Callable>();
  readonly #held: Held[] = [];
  readonly #generators: Reach["generators"] = [];

  /** `done` are imports that have been seen to. */
  constructor({ needs, options }: Packer, newPacker: (options: PackOptions) => Packer, done: Needs["imports"] = []) {
    this.#needs = needs;
    this.#options = options;
    this.#newPacker = newPacker;
    this.#met = new Set(done.map(({ value }) => value));
  }

  /** Looks at the imports that are new, and at those that they lead to. */
  catchUp(): void {
    do {
      for (const { origin, value } of this.#needs.imports) {
        if (!isObject(value) || this.#met.has(value)) continue;
        this.#met.add(value);
        if (isOwnModule(origin)) this.#take(reachOfExport(value, origin));
        else this.#takeHelpersOf(origin);
      }
    } while (this.#addLoadedModules());
  }

  /** What a function loads by itself counts as an import, if this thread has it. False if there was nothing new. */
  #addLoadedModules(): boolean {
    const fresh = [...this.#needs.loaders].filter((fn) => !this.#loaders.has(fn));
    for (const fn of fresh) {
      this.#loaders.add(fn);
      for (const { specifier, isRequired } of analyse(sourceOf(fn)).loads) {
        const loaded = host.findLoaded?.(specifier, urlOf(fn), isRequired);
        if (loaded) this.#needs.imports.push(loaded);
      }
    }
    return fresh.length > 0;
  }

  variables(): ModuleVariable[] {
    const watched = this.#generators.map((each) => ({ ...each, isExport: true, mayBeGenerator: true }));
    const sent = this.#worthSending().flatMap(({ place: { origin, name, holder }, value, cargo }): ModuleVariable[] => {
      const variable = { origin, name, isExport: !holder };
      if (cargo) return [{ ...variable, shipment: cargo.shipment! }];
      return typeof value === "symbol" ? [] : [{ ...variable, primitive: value }];
    });
    return [...sent, ...watched];
  }

  /** Another machine has its own files and environment, and what its copy made of them stands. */
  #worthSending(): Held[] {
    if (!this.#options.leavesProcess) return this.#held;
    const hasChanged = ({ place, value }: Held): boolean => hasChangedSinceLoad(place.name, value, this.#read(place));
    const changed = new Set(this.#held.filter(hasChanged));
    return this.#held.filter((held) => changed.has(held) || (changed.size > 0 && isEmptyMemo(held.value)));
  }

  /** A package may call back into a file, as a template does its helper. */
  #takeHelpersOf(origin: Origin): void {
    const files = (host.filesThatSetUp?.(origin) ?? []).flatMap((path) => fileAt(path) ?? []);
    for (const file of files) this.#take(reachOfCode(file, codeInCalls(file)));
  }

  #takeHidden(declaration: Declaration | undefined): void {
    if (declaration) this.#take(reachOfCode(declaration.file, codeBehind(declaration)));
  }

  #take(reach: Reach | undefined): void {
    if (!reach || this.#met.has(reach)) return;
    this.#met.add(reach);
    this.#needs.addAll(reach.needs);
    this.#generators.push(...reach.generators);
    for (const place of reach.places) this.#takePlace(place);
    for (const declaration of reach.hidden) this.#takeHidden(declaration);
  }

  /** Only packing a value shows all the code in it, and that may be other code by the next call. */
  #takePlace(place: FoundPlace): void {
    const names = this.#namesByScope.get(place.scope) ?? new Set();
    if (names.has(place.name)) return;
    this.#namesByScope.set(place.scope, names.add(place.name));
    const value = valueIn(this.#read(place), place);
    const state = !place.holder && typeof value === "function" ? staticsOf(value) : value;
    const cargo = isObject(state) ? this.#cargoOf(state) : undefined;
    this.#held.push({ place, value, cargo });
    if (!cargo || this.#met.has(cargo)) return;
    this.#met.add(cargo);
    this.#needs.addAll(cargo.needs);
    for (const fn of cargo.sender.originals) this.#take(reachOfFunction(fn));
    if (cargo.hasGaps) this.#takeHidden(declarationOf(value) ?? place.declaration);
  }

  #cargoOf(value: object): Cargo {
    const known = this.#options.leavesProcess ? packed.forProcesses : packed.forThreads;
    const earlier = known.get(value);
    if (earlier && (this.#met.has(earlier) || earlier.isUnchanged())) return earlier;
    const originOf = (each: object): Origin | undefined => unexported.get(each);
    const cargo = new Cargo(value, this.#newPacker({ ...this.#options, transfer: [], isModuleState: true, originOf }));
    known.set(value, cargo);
    return cargo;
  }
}
