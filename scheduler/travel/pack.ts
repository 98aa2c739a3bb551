import { upperLayers } from "../core/upper-layers.ts";
import { registerOwn } from "./origins.ts";
import { packFunction } from "./pack-function.ts";
import { packObject } from "./pack-object.ts";
import type { PackOptions } from "./pack-options.ts";
import { Packer } from "./packer.ts";
import type { Homes, Parcel, Sender } from "./parcel.ts";

export interface Packed {
  parcel: Parcel;
  sender: Sender;
}

let knowsPublicNames = false;

/** Not as this file loads: on a new thread that is before the entry point has. */
function registerPublicNames(): void {
  const { entry } = upperLayers();
  registerOwn({ ...entry.load() }, entry);
  knowsPublicNames = true;
}

function pack(value: unknown, options: PackOptions): Packer {
  if (!knowsPublicNames) registerPublicNames();
  const packer = new Packer(options, { packFunction, packObject });
  packer.place(packer.parcel.root, "value", value);
  return packer;
}

/** Packs `[fn, ...args]`. Throws a TypeError that names the variable if something cannot travel. */
export function packCall(call: unknown[], options: PackOptions): Packed {
  const { parcel, sender } = pack(call, options);
  sender.root = typeof call[0] === "function" ? call[0] : undefined;
  return { parcel, sender };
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
