import type { Cargo } from "./cargo.ts";
import type { Homes, Origin, Parcel } from "./parcel.ts";

export interface PackOptions {
  /** The id of the caller it goes to. */
  target: string;
  transfer: readonly object[];
  /** Set for a result, in which the functions that came with the call go back as the originals. */
  homes?: Homes;
  /** Only to find out whether packing would fail. Errors never make it fail, so they are skipped. */
  trial?: boolean;
  /** Set if it goes to another process, where memory cannot be shared. */
  leavesProcess?: boolean | undefined;
  /**
   * Set to describe a call for a cache key instead of sending it. It says which modules are the user's own. What
   * comes from those is taken in as it is now loaded, since their files may have changed since.
   */
  isEditable?: (origin: Origin) => boolean;
  /** For a cache key: hashes some cargo, which is then never sent. */
  digest?: (parcel: Parcel, bases: Iterable<Cargo>) => string;
  /** Set for the variables of an own module, in which what cannot travel leaves a gap. */
  isModuleState?: boolean;
  /** Set for `caller.map`, whose calls are `[runBatch, fn, items]`: the index of the first of those. */
  firstItem?: number;
  /** Finds more values that the other end has by itself. */
  originOf?: (value: object) => Origin | undefined;
  /** The objects that the other end looks up in what it imports. See `constants.ts`. */
  constants?: ReadonlyMap<object, Origin>;
  /** For the arguments of a service, and for a call as cache format 1 saw it. */
  isWithoutCargo?: boolean;
}
