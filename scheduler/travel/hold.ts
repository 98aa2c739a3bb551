import { openCrate } from "./crate.ts";
import type { Homes, Origin, Parcel, Shipment } from "./parcel.ts";
import { Shelf } from "./shelf.ts";
import type { Snapshot } from "./snapshot.ts";

// The cargo that a thread has received. A task takes it off the shelf, and it goes back only if it is unchanged.

/** The copy of some cargo on this thread. */
export interface Unloaded {
  readonly id: string;
  readonly members: unknown[];
  readonly bases: readonly Unloaded[];
  readonly homes: Homes;
  readonly variables: Map<unknown, Record<string, unknown>>;
  /** The imports that it refers to. */
  readonly found: ReadonlySet<unknown>;
  readonly snapshot: Snapshot;
  readonly size: number;
  /** Whether more than one call has brought it. */
  isInDemand: boolean;
}

/** Cargo whose crate has been opened, and whose imports may still be missing. */
export interface Opened {
  readonly shipment: Shipment;
  readonly parcel: Parcel;
  readonly copies: Map<object, Uint8Array>;
}

const shelf = new Shelf<Unloaded>();

export function isUnloaded(cargo: Unloaded | Opened): cargo is Unloaded {
  return "members" in cargo;
}

export function originsOf({ recipes }: Parcel): Origin[] {
  return recipes.flatMap((recipe) => (recipe.kind === "origin" ? [recipe.origin] : []));
}

/** Takes what there is of the shipments off the shelf, and opens the others. */
export function takeCargo(shipments: Shipment[], mayReuse: boolean): (Unloaded | Opened)[] {
  const taken: (Unloaded | Opened)[] = [];
  const ids = new Set(shipments.map(({ id }) => id));
  // Most large arguments never come again.
  for (const passing of shelf.filter(({ id, isInDemand }) => !isInDemand && !ids.has(id))) shelf.remove(passing);
  for (const shipment of shipments) {
    const [kept] = mayReuse ? shelf.filter(({ id }) => id === shipment.id) : [];
    if (kept) shelf.remove(kept);
    // A timer that an earlier task left may have changed it since.
    const isGood = kept?.bases.every((base) => taken.includes(base)) && kept.snapshot.isUnchanged();
    if (kept) kept.isInDemand = true;
    taken.push(kept && isGood ? kept : { shipment, ...openCrate(shipment.crate) });
  }
  return taken;
}

export function giveBackCargo(unchanged: Unloaded[]): void {
  const ids = new Set(unchanged.map(({ id }) => id));
  // Calls that ran at the same time each had a copy.
  for (const twin of shelf.filter(({ id }) => ids.has(id))) shelf.remove(twin);
  shelf.keep(unchanged);
}
