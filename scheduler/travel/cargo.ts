import { randomUUID } from "node:crypto";
import { capturesOf } from "./captures.ts";
import { analyse } from "./analysis.ts";
import { closeCrate } from "./crate.ts";
import { encodedOf } from "./frames.ts";
import { isNodeLike } from "./large-values.ts";
import { packMembers } from "./members.ts";
import { isObject } from "./origins.ts";
import type { PackOptions } from "./pack-options.ts";
import type { Needs } from "./needs.ts";
import type { Packer } from "./packer.ts";
import { sourceOf, type Callable, type Sender, type Shipment } from "./parcel.ts";
import { Shelf } from "./shelf.ts";
import { Snapshot } from "./snapshot.ts";
import type { VariablesOf } from "./state.ts";

/*
 * A large value is packed once, as cargo, and a call only names it and the objects in it. Before each call the sender
 * proves that it is unchanged, which keeps the rule that a call sees its values as they were at that call.
 *
 * Two values may share objects, as a table and an index of it do. The later one then refers into the earlier, and is
 * good only beside it. So every object has one copy at the other end, as if all had been cloned together.
 */

export type NewPacker = (options: PackOptions, earlier: readonly Cargo[]) => Packer;

const shelf = new Shelf<Cargo>();

export function variablesAt(target: string): VariablesOf {
  return (fn: Callable) => capturesOf(fn, analyse(sourceOf(fn)), target).map(({ name, value }) => [name, value]);
}

function purposeOf({ target, leavesProcess, digest, isModuleState, constants }: PackOptions): string {
  return [target, leavesProcess, digest !== undefined, isModuleState, constants !== undefined].join();
}

export class Cargo {
  readonly id = randomUUID();
  readonly root: unknown;
  readonly purpose: string;
  /** The objects in it, by the numbers that they have at the other end too. */
  readonly members: ReadonlyMap<unknown, number>;
  /** The cargo that it refers into. */
  readonly bases: readonly Cargo[];
  readonly sender: Sender;
  readonly needs: Needs;
  readonly snapshot: Snapshot;
  readonly size: number;
  /** Whether something in it could not travel. */
  readonly hasGaps: boolean;
  /** One of these two is set: it is either sent, or part of a cache key. */
  readonly shipment: Shipment | undefined;
  readonly digest: string | undefined;
  readonly #encoded: [value: object, bytes: unknown][];
  /** Those that it names instead of holding a copy. */
  readonly #constants: [value: object, origin: string][];
  readonly #apartFrom = new WeakSet<Cargo>();

  /** Throws like any packing. */
  constructor(root: unknown, packer: Packer) {
    const { options, parcel } = packer;
    this.root = root;
    this.purpose = purposeOf(options);
    this.members = packMembers(packer, root);
    this.bases = [...packer.usedCargo];
    this.sender = packer.sender;
    this.needs = packer.needs;
    this.hasGaps = parcel.recipes.some(({ kind }) => kind === "gap");
    this.#encoded = packer.encoded;
    const constants = [...(options.constants ?? [])].filter(([value]) => packer.unusual.has(value));
    this.#constants = constants.map(([value, origin]) => [value, JSON.stringify(origin)]);
    const closed = options.digest ? undefined : closeCrate(parcel, [...packer.buffers]);
    const objects = [...this.members.keys()].filter(isObject);
    this.snapshot = new Snapshot(objects, variablesAt(options.target), {
      copies: closed?.copies,
      unusual: packer.unusual,
    });
    this.size = this.snapshot.size + (typeof root === "string" ? root.length : 0);
    this.digest = options.digest?.(parcel, packer.usedCargo);
    const bases = this.bases.map(({ id }) => id);
    this.shipment = closed && { id: this.id, bases, crate: closed.crate, extras: packer.extras, uses: 0 };
  }

  isUnchanged(): boolean {
    return this.snapshot.isUnchanged() && this.#encoded.every(([value, bytes]) => encodedOf(value) === bytes);
  }

  /** Whether it would be packed the same after the cargo `earlier`. */
  fitsAfter(earlier: readonly Cargo[]): boolean {
    const hasBases = this.bases.every((base) => earlier.includes(base));
    return hasBases && earlier.every((other) => this.bases.includes(other) || this.#isApartFrom(other));
  }

  /** Whether it names just those constants that it would name now. */
  agreesWith(constants: PackOptions["constants"] = new Map()): boolean {
    const isStillOne = this.#constants.every(([value, origin]) => JSON.stringify(constants.get(value)) === origin);
    return isStillOne && ![...constants.keys()].some((value) => value !== this.root && this.members.has(value));
  }

  #isApartFrom(other: Cargo): boolean {
    if (this.#apartFrom.has(other)) return true;
    const [fewer, more] = this.members.size < other.members.size ? [this, other] : [other, this];
    for (const member of fewer.members.keys()) if (more.members.has(member)) return false;
    this.#apartFrom.add(other);
    return true;
  }
}

function cargoFor(root: unknown, options: PackOptions, earlier: Cargo[], newPacker: NewPacker): Cargo | undefined {
  const purpose = purposeOf(options);
  // Any node of a graph leads to all of it, so the cargo of another serves. A key must not depend on what is kept.
  const isShared = !options.digest && isNodeLike(root);
  const holdsIt = (each: Cargo): boolean => each.root === root || (isShared && each.members.has(root));
  for (const kept of shelf.filter((each) => holdsIt(each) && each.purpose === purpose)) {
    if (!kept.fitsAfter(earlier) || !kept.agreesWith(options.constants)) continue;
    if (kept.isUnchanged()) return kept;
    shelf.remove(kept);
  }
  try {
    return new Cargo(root, newPacker(options, earlier));
  } catch (error) {
    // It is packed with the rest of the call instead, which knows the name to put in an error.
    if (error instanceof TypeError || error instanceof RangeError) return undefined;
    throw error;
  }
}

function lengthOf(root: unknown): number {
  if (root instanceof Map || root instanceof Set) return root.size;
  return Array.isArray(root) ? root.length : 0;
}

/** The cargo for the large values of one call, after the cargo `earlier`. */
export function loadCargo(
  roots: Iterable<unknown>,
  options: PackOptions,
  earlier: Cargo[],
  newPacker: NewPacker,
): Cargo[] {
  const loaded = [...earlier];
  // The longest first, so that a slice refers into its table, and the table stays good for the next slice.
  for (const root of [...roots].sort((a, b) => lengthOf(b) - lengthOf(a))) {
    const cargo = loaded.some(({ members }) => members.has(root))
      ? undefined
      : cargoFor(root, options, loaded, newPacker);
    if (cargo) loaded.push(cargo);
  }
  shelf.keep(loaded.slice(earlier.length));
  return loaded;
}
