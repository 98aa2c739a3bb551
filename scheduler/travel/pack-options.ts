import type { Homes, Origin } from "./parcel.ts";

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
}
