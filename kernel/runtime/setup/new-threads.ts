import { part } from "../../../scheduler/basics.ts";
import { host } from "../../../scheduler/embedding.ts";
import type { KernelData } from "../../common/thread-messages.ts";

const threadSetup = part(() => import("./thread-setup.ts"));

/** Has each thread that the scheduler starts from now on readied for a notebook's code. */
export function setUpNewThreads(data: KernelData): void {
  host.threadSetup = { module: threadSetup.path, data };
}
