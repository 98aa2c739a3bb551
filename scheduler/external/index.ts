import type { Backend, OutputMessage } from "../core/backend.ts";
import type { AnyFunction } from "../core/call-queue.ts";
import { POOL_TARGET } from "../core/caller-ids.ts";
import { currentContext, detached, runInContext } from "../core/context.ts";
import { host } from "../core/host.ts";
import type { Pending } from "../core/pending.ts";
import type { Outcome } from "../threads/messages.ts";
import { newJob, replyTo, router } from "../threads/send.ts";
import { currentSetups } from "../threads/setups.ts";
import { changedEnvironment } from "../travel/environment.ts";
import { packCall, reviewImports, type Packed } from "../travel/pack.ts";
import { homeFolder } from "../travel/relocate.ts";
import { fromBytes, toBytes } from "./bytes.ts";
import { contentsOf, payloadOf } from "./payload.ts";
import { asTenant } from "./tenants.ts";

// Both ends of a `Backend`: the same parcels that go to threads, as bytes.

export const TO_PROCESS = { target: POOL_TARGET, transfer: [], leavesProcess: true };

function showPlainly({ type, content }: OutputMessage): void {
  const { name, text, data } = content as { name?: string; text?: string; data?: { "text/plain"?: string } };
  if (type === "stream") process[name === "stderr" ? "stderr" : "stdout"].write(text ?? "");
  else if (data) console.log(data["text/plain"]);
}

export function sendToBackend(pending: Pending, backend: Backend, fn: AnyFunction, args: unknown[]): void {
  sendPackedToBackend(pending, backend, packCall([fn, ...args], TO_PROCESS));
}

export function sendPackedToBackend(pending: Pending, backend: Backend, packed: Packed): void {
  reviewImports(packed);
  packed.parcel.environment = changedEnvironment(packed.packer.needs);
  const context = currentContext();
  const output = (message: OutputMessage): void =>
    runInContext(context, () => (host.showOutput ?? showPlainly)(message));
  const job = Object.assign(payloadOf({ parcel: packed.parcel, setups: currentSetups() }), {
    signal: pending.signal,
    output,
  });
  // A backend that spreads the job into another may change the payload, which the pieces would then contradict.
  Object.defineProperty(job, "pieces", { enumerable: false });
  const reply = replyTo(pending, packed);
  const finish = async (): Promise<void> => {
    const { folder, outcome } = fromBytes(await backend.run(job)) as { folder: string; outcome: Outcome };
    if ("parcel" in outcome) outcome.parcel.from = folder;
    reply(outcome);
  };
  // The backend hears of a cancellation through the signal, and the Pending is done when it has answered.
  pending.setCanceller(() => {});
  detached(finish).catch((error: unknown) => pending.settle(false, error));
}

/** `crates` are given if the bytes are only the core of a payload. */
export async function runPayload(
  bytes: Uint8Array,
  signal: AbortSignal | undefined,
  crates?: ReadonlyMap<string, Uint8Array>,
): Promise<Uint8Array> {
  const { parcel, setups } = contentsOf(bytes, crates);
  const job = newJob({ target: POOL_TARGET, parcel, setups, leavesProcess: true });
  const cancel = (): void => detached(() => router().cancel(job.id, "The job was cancelled"));
  const run = (): Promise<Outcome> =>
    new Promise((resolve) => {
      if (signal?.aborted) resolve({ kind: "cancelled", message: "The job was cancelled" });
      else detached(() => router().submit(job, resolve));
    });
  signal?.addEventListener("abort", cancel);
  const outcome = await asTenant(setups?.[0]?.owner ?? "", run);
  signal?.removeEventListener("abort", cancel);
  return toBytes({ folder: homeFolder(), outcome });
}
