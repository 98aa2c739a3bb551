import type { Publisher } from "../../../protocol/publisher.ts";
import { currentContext } from "../../../scheduler/embedding.ts";
import type { CellInfo, KernelData, Note, RequestContext } from "../../common/thread-messages.ts";

/** What joins this thread to the outside. A plain script that imports the package has none. */
export interface Attachment extends Omit<KernelData, "board"> {
  publisher: Publisher<Note>;
}

let attachment: Attachment | undefined;
let fallback: RequestContext = { parent: "{}", silent: false };

export function attach(value: Attachment): void {
  attachment = value;
}

export function attached(): Attachment | undefined {
  return attachment;
}

/** `what` names the feature that needs a kernel. */
export function kernel(what = "This"): Attachment {
  if (!attachment) throw new Error(`${what} works only in a notebook that runs on async-node-kernel`);
  return attachment;
}

/** The request that the running code works for. */
export function currentRequest(): RequestContext {
  return (currentContext().carried as RequestContext | undefined) ?? fallback;
}

/** The cell that the running code works for, on any thread. Undefined outside a cell. */
export function currentCell(): CellInfo | undefined {
  return structuredClone((currentContext().carried as RequestContext | undefined)?.about);
}

/** The latest cell that is not silent. */
export function fallbackRequest(): RequestContext {
  return fallback;
}

/** Some native callbacks lose their async context. Their output goes under this request rather than nowhere. */
export function setFallbackRequest(request: RequestContext): void {
  fallback = request;
}
