import { print } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { errorContent } from "./traceback.ts";

/** Shows an error that no cell is waiting for, under the cell that started the work. */
export function showStrayError(error: unknown, what: string): void {
  // Not as an `error` message: that would say the cell had failed. Even a silent request must not hide it.
  print("stderr", `${what}\n${errorContent(error).traceback.join("\n")}\n`, { ...currentRequest(), silent: false });
}
