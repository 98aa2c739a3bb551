import type { BackendJob } from "../core/backend.ts";
import type { Setup } from "../threads/setups.ts";
import { sharedCrate } from "../travel/crate.ts";
import type { Parcel, Shipment } from "../travel/parcel.ts";
import { homeFolder } from "../travel/relocate.ts";
import { fromBytes, toBytes } from "./bytes.ts";

// A call as bytes. The crates of its cargo stand apart from the rest, so that a backend can send each only once.

/** Goes up when one release can no longer read another's parcels. */
const FORMAT = 3;

export interface Contents {
  parcel: Parcel;
  setups: Setup[] | undefined;
}

interface Payload extends Contents {
  format: number;
  folder: string;
  crates?: Map<string, Uint8Array>;
}

function shipmentsOf({ parcel, setups = [] }: Contents): Shipment[] {
  return [parcel, ...setups.map((setup) => setup.parcel)].flatMap(({ cargo = [], modules = [] }) => [
    ...cargo,
    ...modules.flatMap(({ shipment }) => shipment ?? []),
  ]);
}

/** Serialises it with no crates, and leaves it as it was: its shipments are shared with other calls. */
function withoutCrates(payload: Payload): Uint8Array {
  const shipments = shipmentsOf(payload);
  const crates = shipments.map(({ crate }) => crate);
  if (shipments.some(({ extras }) => extras.length > 0))
    throw new TypeError("Cannot send shared memory, or an object such as a Blob, to another process. Send its bytes.");
  try {
    for (const shipment of shipments) shipment.crate = new Uint8Array();
    return toBytes(payload);
  } finally {
    shipments.forEach((shipment, index) => (shipment.crate = crates[index]!));
  }
}

/** The whole payload is put together only if a backend asks for it. */
export function payloadOf(contents: Contents): Pick<BackendJob, "payload" | "pieces"> {
  const crates = new Map(shipmentsOf(contents).map(({ id, crate }) => [id, crate]));
  const core = withoutCrates({ format: FORMAT, folder: homeFolder(), ...contents });
  let whole: Uint8Array | undefined;
  return {
    pieces: { core, crates },
    get payload() {
      const copies = (): Map<string, Uint8Array> =>
        new Map([...crates].map(([id, crate]) => [id, new Uint8Array(crate)]));
      whole ??= crates.size === 0 ? core : toBytes({ format: FORMAT, core, crates: copies() });
      return whole;
    },
  };
}

/** `given` are the crates, if the bytes are only the core. */
export function contentsOf(bytes: Uint8Array, given?: ReadonlyMap<string, Uint8Array>): Contents {
  const payload = fromBytes(bytes) as Payload & { core?: Uint8Array };
  if (payload.format !== FORMAT)
    throw new Error("The job comes from another version of async-node-kernel. Use the same on both sides.");
  if (payload.core) return contentsOf(payload.core, payload.crates);
  for (const shipment of shipmentsOf(payload)) shipment.crate = sharedCrate(given!.get(shipment.id)!);
  payload.parcel.from = payload.folder;
  return payload;
}
