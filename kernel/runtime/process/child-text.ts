import type { Readable } from "node:stream";
import { part } from "../../../scheduler/basics.ts";

const codePage = part(() => import("./code-page.ts"));

/** Passes on what a child process prints, as text. */
export function readChildText(pipe: Readable, receive: (text: string) => void): void {
  if (process.platform === "win32") codePage.load().readConsoleText(pipe, receive);
  else pipe.setEncoding("utf8").on("data", receive);
}
