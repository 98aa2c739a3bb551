import type { Backend, OutputMessage } from "../core/backend.ts";
import type { AnyFunction } from "../core/call-queue.ts";
import { POOL_TARGET } from "../core/caller-ids.ts";
import { currentContext, detached, runInContext } from "../core/context.ts";
import { host } from "../core/host.ts";
import type { Pending } from "../core/pending.ts";
import type { Outcome } from "../threads/messages.ts";
import { newJob, router, settleFrom } from "../threads/send.ts";
import { packCall } from "../travel/pack.ts";
import type { Parcel } from "../travel/parcel.ts";
import { fromBytes, toBytes } from "./bytes.ts";
import { homeFolder, relocate } from "./relocate.ts";

// Both ends of a `Backend`: the same parcels that go to threads, as bytes.

/** Goes up when one release can no longer read another's parcels. */
const FORMAT = 2;

interface Payload {
  format: number;
  folder: string;
  parcel: Parcel;
}

function showPlainly({ type, content }: OutputMessage): void {
  const { name, text, data } = content as { name?: string; text?: string; data?: { "text/plain"?: string } };
  if (type === "stream") process[name === "stderr" ? "stderr" : "stdout"].write(text ?? "");
  else if (data) console.log(data["text/plain"]);
}

export function sendToBackend(pending: Pending, backend: Backend, fn: AnyFunction, args: unknown[]): void {
  const packed = packCall([fn, ...args], { target: POOL_TARGET, transfer: [], leavesProcess: true });
  const payload = toBytes({ format: FORMAT, folder: homeFolder(), parcel: packed.parcel } satisfies Payload);
  const context = currentContext();
  const output = (message: OutputMessage): void =>
    runInContext(context, () => (host.showOutput ?? showPlainly)(message));
  const finish = async (): Promise<void> => {
    const { folder, outcome } = fromBytes(await backend.run({ payload, signal: pending.signal, output })) as {
      folder: string;
      outcome: Outcome;
    };
    if ("parcel" in outcome) relocate(outcome.parcel, folder);
    settleFrom(pending, outcome, packed);
  };
  // The backend hears of a cancellation through the signal, and the Pending is done when it has answered.
  pending.setCanceller(() => {});
  detached(finish).catch((error: unknown) => pending.settle(false, error));
}

export async function runPayload(bytes: Uint8Array, signal: AbortSignal | undefined): Promise<Uint8Array> {
  const { format, folder, parcel } = fromBytes(bytes) as Payload;
  if (format !== FORMAT)
    throw new Error("The job comes from another version of async-node-kernel. Use the same on both sides.");
  relocate(parcel, folder);
  const job = newJob({ target: POOL_TARGET, parcel, leavesProcess: true });
  const cancel = (): void => detached(() => router().cancel(job.id, "The job was cancelled"));
  signal?.addEventListener("abort", cancel);
  const outcome = await new Promise<Outcome>((resolve) => {
    if (signal?.aborted) resolve({ kind: "cancelled", message: "The job was cancelled" });
    else detached(() => router().submit(job, resolve));
  });
  signal?.removeEventListener("abort", cancel);
  return toBytes({ folder: homeFolder(), outcome });
}
