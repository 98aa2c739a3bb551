import { POOL_TARGET } from "../core/caller-ids.ts";
import { sourceOf } from "../core/compiled-code.ts";
import { host } from "../core/host.ts";
import { upperLayers } from "../core/upper-layers.ts";
import { Cargo, loadCargo, type NewPacker } from "./cargo.ts";
import { findConstants } from "./constants.ts";
import { programArguments } from "./environment.ts";
import { packGlobals } from "./globals.ts";
import { ModuleSurvey } from "./module-survey.ts";
import { registerOwn } from "./origins.ts";
import { packFunction } from "./pack-function.ts";
import { packObject } from "./pack-object.ts";
import type { PackOptions } from "./pack-options.ts";
import { packUnread } from "./pack-unread.ts";
import { Packer, type Loading } from "./packer.ts";
import type { Homes, ModuleVariable, Parcel, Sender } from "./parcel.ts";
import { Scout } from "./scout.ts";
import { placeSharedState } from "./shared-state.ts";

export { leaveToGlobals } from "./pack-function.ts";

export interface Packed {
  parcel: Parcel;
  sender: Sender;
  cargo: readonly Cargo[];
  packer: Packer;
}

let knowsPublicNames = false;

/** Not as this file loads: on a new thread that is before the entry point has. */
function registerPublicNames(): void {
  const { entry } = upperLayers();
  registerOwn({ ...entry.load() }, entry);
  knowsPublicNames = true;
}

function newPacker(options: PackOptions, loading?: Loading): Packer {
  if (!knowsPublicNames) registerPublicNames();
  return new Packer(options, { packFunction, packObject }, loading);
}

const newCargoPacker: NewPacker = (options, cargo) => newPacker(options, { cargo, isCargo: true });

const newStatePacker = (options: PackOptions): Packer => newCargoPacker(options, []);

function pack(value: unknown, options: PackOptions, loading?: Loading): Packer {
  const packer = newPacker(options, loading);
  try {
    packer.place(packer.parcel.root, "value", value);
  } catch (error) {
    if (error instanceof RangeError) packer.refuseAsTooDeep();
    throw error;
  }
  return packer;
}

/** Adds all that the functions need besides their variables. */
function complete(packer: Packer, cargo: readonly Cargo[]): ModuleVariable[] {
  for (const { needs } of cargo) packer.needs.addAll(needs);
  if (packer.options.isEditable) {
    packUnread(packer);
    packGlobals(packer);
    return [];
  }
  // Each may lead to more of the other.
  const modules = new ModuleSurvey(packer, newStatePacker);
  do modules.catchUp();
  while (packGlobals(packer));
  return modules.variables();
}

function finish(packer: Packer, cargo: readonly Cargo[], modules: ModuleVariable[]): Packed {
  const { parcel, sender } = packer;
  if (modules.length > 0) parcel.modules = modules;
  // A cluster worker is another program, and arguments may hold secrets. It gets them only for a call that names them.
  const argv = !packer.options.leavesProcess || packer.needs.usesArguments ? programArguments() : undefined;
  if (argv) parcel.argv = argv;
  for (const { shipment, sender: inner } of cargo) {
    if (shipment)
      (parcel.cargo ??= []).push({ ...shipment, uses: ++shipment.uses, firstHome: sender.originals.length });
    sender.originals = sender.originals.concat(inner.originals);
    for (const [sourceId, fn] of inner.bySourceId) sender.bySourceId.set(sourceId, fn);
  }
  return { parcel, sender, cargo, packer };
}

/** Only packing shows what a call imports. If its data turns out to hold constants of that, it is packed again. */
function withConstants(options: PackOptions, packWith: (options: PackOptions) => Packed): Packed {
  const packed = packWith(options);
  const { packer, cargo } = packed;
  if (options.digest || packer.needs.imports.length === 0) return packed;
  const copied = [new Set(packer.copied), ...cargo.map(({ members }) => members)];
  const constants = findConstants(packer.needs, copied, options.leavesProcess);
  return constants.size === 0 ? packed : packWith({ ...options, constants });
}

/** Packs `[fn, ...args]`. Throws a TypeError that names the variable if something cannot travel. */
export function packCall(call: unknown[], options: PackOptions): Packed {
  return withConstants(options, (chosen) => packOnce(call, chosen));
}

function packOnce(call: unknown[], options: PackOptions): Packed {
  // The first walk sets the large values aside. If there are none, it is the only one.
  const scout = new Scout(!options.digest);
  const { found } = scout;
  let packer = pack(call, options, options.isWithoutCargo ? {} : { scout });
  let modules = complete(packer, []);
  const cargo = found.size > 0 ? loadCargo(found, options, [], newCargoPacker) : [];
  if (found.size > 0) {
    packer = pack(call, options, { cargo });
    modules = complete(packer, cargo);
  }
  placeSharedState(packer, call.slice(1));
  packer.sender.root = typeof call[0] === "function" ? call[0] : undefined;
  return finish(packer, cargo, modules);
}

/** Looking for large values in more items than this would cost more than it can save. */
const MOST_SEARCHED = 1000;

export interface FrozenCall {
  /** Packs the call with a list of items and the index of the first as two more arguments. */
  (items?: unknown[], firstItem?: number): Packed;
  /** About how large the values are that all these calls share. */
  cargoBytes: number;
}

/** Packs `[fn, ...args]` as it is now, for many calls. Each thread then builds the function once. */
export function freezeCall(call: unknown[], given: PackOptions): FrozenCall {
  const rehearsal = packCall(call, given);
  const { missingGlobals, modules = [], root } = rehearsal.parcel;
  const globals = Object.keys(root.globals ?? {}).map((name): [string, unknown] => [
    name,
    Reflect.get(globalThis, name),
  ]);
  const frozen = [
    ...rehearsal.cargo,
    new Cargo([call, globals], newCargoPacker(rehearsal.packer.options, rehearsal.cargo)),
  ];
  const packBatch = (items: unknown[], firstItem: number, options: PackOptions): Packed => {
    const scout = new Scout(true, items);
    const { found } = scout;
    const packItems = (loading: Loading): Packer =>
      pack([...call, items, firstItem], { ...options, firstItem }, loading);
    let packer = packItems({ cargo: frozen, scout: items.length <= MOST_SEARCHED ? scout : undefined });
    const cargo = found.size > 0 ? loadCargo(found, options, frozen, newCargoPacker) : frozen;
    if (found.size > 0) packer = packItems({ cargo });
    placeSharedState(packer, items);
    for (const [name, value] of globals) packer.place((packer.parcel.root.globals ??= {}), name, value);
    if (missingGlobals) packer.parcel.missingGlobals = missingGlobals;
    const ofItems = new ModuleSurvey(packer, newStatePacker, rehearsal.packer.needs.imports);
    ofItems.catchUp();
    const more = ofItems.variables();
    packer.needs.addAll(rehearsal.packer.needs);
    packer.sender.root = rehearsal.sender.root;
    return finish(packer, cargo, [...modules, ...more]);
  };
  const packWith = (items: unknown[] = [], firstItem = 0): Packed =>
    withConstants(given, (options) => packBatch(items, firstItem, options));
  return Object.assign(packWith, { cargoBytes: frozen.reduce((sum, { size }) => sum + size, 0) });
}

/** Shows what structured clone alone would not carry of a result. */
export function surveyResult(value: unknown): Packer {
  return pack(value, { target: "", transfer: [], homes: new Map(), leavesProcess: true });
}

/** `movable` are the buffers and ports that may be moved rather than copied, if the result holds them. */
export function packResult(
  value: unknown,
  homes: Homes | undefined,
  movable: readonly object[],
  leavesProcess?: boolean,
): { parcel: Parcel; transfer: object[] } {
  const packer = pack(value, { target: "", transfer: movable, homes: homes ?? new Map(), leavesProcess });
  return { parcel: packer.parcel, transfer: [...packer.moved] };
}

/** Never fails: what was thrown is replaced by the reason why it cannot travel. */
export function packError(thrown: unknown, homes: Homes | undefined): Parcel {
  try {
    return packResult(thrown, homes, []).parcel;
  } catch (error) {
    return packResult(new TypeError((error as Error).message), homes, []).parcel;
  }
}

/** Lets the host warn of what a call leaves behind, and gives that. */
export function reviewImports({ packer, cargo, sender }: Packed, isInit = false): string[] {
  if (!host.reviewImports) return [];
  const { needs, options } = packer;
  let copies: unknown[] | undefined;
  const sources = sender.originals.map(sourceOf);
  return host.reviewImports({
    imports: needs.imports,
    functions: sender.originals as (() => unknown)[],
    sources,
    isForPool: options.target === POOL_TARGET,
    sealed: needs.sealed,
    copies: () => (copies ??= [...packer.copied, ...cargo.flatMap(({ members }) => [...members.keys()])]),
    use: options.isEditable ? "cache" : isInit ? "init" : "thread",
  });
}
