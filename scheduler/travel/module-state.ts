import { basename } from "node:path";
import { BoundedMap } from "../core/bounded-map.ts";
import { Assembly } from "./assembly.ts";
import { blame, reachableFrom, type Surroundings } from "./blame.ts";
import { scopesOf, urlOf } from "./closure.ts";
import { openCrate } from "./crate.ts";
import { fillers, isConnection } from "./gaps.ts";
import { mayBeGenerator, watchGenerator } from "./generators.ts";
import { originsOf } from "./hold.ts";
import { Merge } from "./merge.ts";
import { valueAt } from "./modules.ts";
import { isObject } from "./origins.ts";
import type { Callable, ModuleVariable, Origin, Parcel } from "./parcel.ts";
import { scopeKeyOf, scopeReader, setterIn, valueIn, type Place, type Statics } from "./places.ts";
import { Snapshot } from "./snapshot.ts";
import { fieldAccessOf } from "./state.ts";

// Brings the variables of the user's own modules on this thread up to date. One is written only when the sender's has
// changed, so that what a thread keeps there for itself lasts: a connection, a memo, the state of a named thread.

const NONE = Symbol();
const SURROUNDINGS: Surroundings = {
  variablesOf: () => [],
  isCopied: (value) => !fillers.has(value) && (typeof value !== "function" || fieldAccessOf(value).length > 0),
};

interface Watched {
  value: unknown;
  snapshot: Snapshot;
}

function watchValue(value: unknown): Watched {
  const objects = [...reachableFrom(typeof value === "function" ? Object.values(value) : [value], SURROUNDINGS)];
  if (typeof value === "function") objects.push(value);
  return { value, snapshot: new Snapshot(objects, () => []) };
}

function isAsItWas(watched: Watched, value: unknown): boolean {
  return Object.is(watched.value, value) && watched.snapshot.isUnchanged();
}

class Variable {
  readonly place: Place;
  readonly label: string;
  readonly set: ((value: unknown) => void) | undefined;
  /** What the sender had: a primitive, or the id of some cargo. */
  applied: unknown = NONE;
  /** When it was last brought up to date, and when the sender's was last seen to change. Both count updates. */
  appliedAt = 0;
  changedAt = 0;
  /** What the sender last had. Unlike `applied`, a task's change does not make it forgotten. */
  sent: unknown = NONE;
  /** Whether the sender's could not be written here. */
  differs = false;
  /** As it was before the first task since. */
  watched: Watched | undefined;
  /** Whether the sender has replaced a part that cannot travel. */
  isReplaced = false;
  /** Set while such a part is missing here. */
  lacking: Watched | undefined;
  /** Tasks that write to it are taken to make what they need, as with a memo. */
  isFilledByTasks = false;

  constructor(place: Place, file: string, set: Variable["set"]) {
    this.place = place;
    this.label = `"${place.name}" of ${basename(file).replace(/\?.*/, "")}`;
    this.set = set;
  }
}

const byWay = new BoundedMap<string, Variable>(5000);
const byScript = new BoundedMap<unknown, Map<string, Variable>>(5000);

/** Undefined if this thread's module is not built alike. Several exports may lead to one variable. */
function findVariable({ origin, name, isExport }: ModuleVariable): Variable | undefined {
  const found = valueAtOrNothing(origin);
  const holder = !isExport && typeof found === "function" ? found : undefined;
  const scope = holder && scopesOf(holder).find(({ object }) => Object.hasOwn(object, name));
  if (isExport ? !isObject(found) : !scope) return undefined;
  const place = { holder, name, scope: holder && scope ? scopeKeyOf(holder, scope) : found };
  const siblings = byScript.obtain(place.scope, () => new Map());
  const file = (holder && urlOf(holder)) || origin.specifier;
  if (!siblings.has(name)) siblings.set(name, new Variable(place, file, scope && setterIn(scope, name)));
  return siblings.get(name);
}

function valueAtOrNothing(origin: Origin): unknown {
  try {
    return valueAt(origin);
  } catch {
    return undefined;
  }
}

function writeStatics(of: Callable, { fields, privates }: Statics, merge: Merge): boolean {
  const ownPrivates = fieldAccessOf(of).map((read) => read(of));
  privates.forEach((values, level) => {
    const merged = values.map((value, index) => merge.of(ownPrivates[level]?.[index], value));
    fieldAccessOf(of)[level]?.(of, merged);
  });
  return Object.entries(fields).every(([key, copy]) => {
    const value = merge.of(Reflect.get(of, key), copy);
    return Object.is(value, Reflect.get(of, key)) || Reflect.set(of, key, value);
  });
}

/** The objects at the top level of a file are left out, since they are brought up to date by themselves. */
function pairVariables(own: Callable, copied: Record<string, unknown>): [unknown, unknown][] {
  const scopes = Object.keys(copied).length > 0 ? scopesOf(own) : [];
  return Object.entries(copied).flatMap(([name, value]): [unknown, unknown][] => {
    const scope = scopes.find(({ object }) => Object.hasOwn(object, name));
    if (isObject(value) && scope?.isOutermost !== false) return [];
    return [[scope ? scope.object[name] : Reflect.get(globalThis, name), value]];
  });
}

let updates = 0;

function versionOf({ shipment, primitive }: ModuleVariable): unknown {
  return shipment?.id ?? primitive;
}

/**
 * Whether pool tasks have filled it, perhaps from other variables. The sender resets its own when those change, which
 * does not show if that was still empty. A connection is kept, or each change would leave one open.
 */
function isMemo({ watched }: Variable, value: unknown): boolean {
  return watched !== undefined && !isConnection(value) && !isAsItWas(watched, value);
}

/** The part that one call has in this. Its modules must have been imported. */
export class ModuleUpdate {
  readonly #variables: Variable[] = [];
  readonly #generators: ModuleVariable[];
  readonly #stale: [Variable, ModuleVariable, Parcel | undefined][] = [];

  /** `origins` are those of the call. */
  constructor(sent: ModuleVariable[], origins: Origin[]) {
    // A file that is required would otherwise load only as the call is built.
    if (sent.some(({ origin }) => origin.from === "file"))
      for (const origin of origins) if (origin.from === "require") valueAtOrNothing(origin);
    this.#generators = sent.filter((each) => each.mayBeGenerator);
    const found = sent.flatMap((each): [Variable, ModuleVariable][] => {
      if (each.mayBeGenerator) return [];
      const key = JSON.stringify([each.origin, each.name]);
      // One that is missing may be there for the next call, when its file has been loaded.
      const variable = byWay.get(key) ?? findVariable(each);
      if (variable) byWay.set(key, variable);
      return variable ? [[variable, each]] : [];
    });
    updates++;
    let changedAt = 0;
    for (const [variable, each] of found) {
      if (!Object.is(variable.sent, versionOf(each))) variable.changedAt = updates;
      variable.sent = versionOf(each);
      changedAt = Math.max(changedAt, variable.changedAt);
    }
    const read = scopeReader();
    for (const [variable, each] of found) {
      this.#variables.push(variable);
      const isOutdated = variable.appliedAt < changedAt && isMemo(variable, valueOf(variable, read));
      variable.appliedAt = updates;
      if (!isOutdated && Object.is(variable.applied, versionOf(each))) continue;
      this.#stale.push([variable, each, each.shipment && openCrate(each.shipment.crate).parcel]);
    }
  }

  /** What must be imported before `apply`. */
  get origins(): Origin[] {
    return this.#stale.flatMap(([, , parcel]) => (parcel ? originsOf(parcel) : []));
  }

  /** Gives the variables that differ from the sender's and cannot be written. */
  apply(): string[] {
    const read = scopeReader();
    for (const [variable, { shipment, primitive }, parcel] of this.#stale) {
      const assembly = parcel && new Assembly(parcel, { extras: shipment!.extras });
      const copy = assembly ? (assembly.run() as unknown[])[0] : primitive;
      const merge = new Merge((own, other) => pairVariables(own, assembly?.variables.get(other) ?? {}));
      const own = valueOf(variable, read);
      variable.isFilledByTasks ||= isMemo(variable, own);
      if (variable.set) variable.set(merge.of(own, copy));
      else if (!variable.place.holder && typeof own === "function")
        variable.differs = !writeStatics(own, copy as Statics, merge);
      else variable.differs = !merge.into(own, copy);
      variable.applied = shipment?.id ?? primitive;
      variable.watched = undefined;
      variable.isReplaced = merge.flaws.has("replaced");
      const isLacking = merge.flaws.has("missing") && !variable.isFilledByTasks;
      variable.lacking = isLacking ? watchValue(valueOf(variable, scopeReader())) : undefined;
    }
    return this.#variables.filter(({ differs }) => differs).map(({ label }) => label);
  }

  /**
   * Call it after a task. Gives the variables with a part that could not travel, and of which there is no equal here.
   */
  findIncomplete(): string[] {
    const read = scopeReader();
    for (const variable of this.#variables) {
      if (!variable.lacking || isAsItWas(variable.lacking, valueOf(variable, read))) continue;
      variable.lacking = undefined;
      variable.isFilledByTasks = true;
    }
    return this.#variables.filter(({ isReplaced, lacking }) => isReplaced || lacking).map(({ label }) => label);
  }

  /** Call it before a task. It gives the function that names a variable which the task has changed. */
  watch(): () => string | undefined {
    const before = scopeReader();
    for (const variable of this.#variables) variable.watched ??= watchValue(valueOf(variable, before));
    const generators = this.#generators.flatMap(({ origin, name }) => {
      const value = valueAtOrNothing(origin);
      return mayBeGenerator(value) ? [{ name, wasUsed: watchGenerator(value) }] : [];
    });
    return () => {
      const read = scopeReader();
      const changed = this.#variables.filter((variable) => hasChanged(variable, valueOf(variable, read)));
      // The next task gets the sender's again.
      for (const variable of changed) variable.applied = NONE;
      const generator = generators.find(({ wasUsed }) => wasUsed());
      return changed[0]?.label ?? (generator && `"${generator.name}"`);
    };
  }
}

function valueOf({ place }: Variable, read: ReturnType<typeof scopeReader>): unknown {
  return valueIn(read(place), place);
}

/** A variable that is set for the first time, or a memo that grows, is the thread's own affair. */
function hasChanged({ watched, label }: Variable, value: unknown): boolean {
  if (!watched || watched.value === undefined || watched.value === null) return false;
  if (!Object.is(watched.value, value)) return true;
  const around = { ...SURROUNDINGS, isCopied: (each: object) => !fillers.has(each) };
  return blame(watched.snapshot.changes(), [{ name: label, value, mayGrow: true }], around) !== undefined;
}
