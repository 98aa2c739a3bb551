import { part } from "../../../scheduler/basics.ts";
import type { SessionFile, StoredEntry } from "../../common/history-files.ts";
import { log } from "../../common/log.ts";
import { exitWordOf } from "../../common/magic-syntax.ts";

/** Old files are removed this long after the first cell, which need not wait for that. */
const TIDY_AFTER_MS = 200;

export const historyFiles = part(() => import("../../common/history-files.ts"));

/** The main shell's history on disk. If that cannot be written, the kernel goes on without it. */
export class StoredHistory {
  #file: SessionFile | undefined;
  #unwritten: Omit<StoredEntry, "session">[] = [];
  #hasFailed = false;

  get session(): number | undefined {
    this.#attempt(() => {});
    return this.#file?.session;
  }

  /** It is written a turn later, when the cell is on its way. */
  add(line: number, input: string): void {
    // It would be the first thing that the next console's up arrow finds.
    if (exitWordOf(input)) return;
    if (this.#unwritten.push({ line, input }) === 1) setImmediate(() => this.#flush());
  }

  #flush(): void {
    const entries = this.#unwritten.splice(0);
    if (entries.length > 0) this.#attempt((file) => file.append(entries));
  }

  /** Those of all other kernels, oldest first. */
  others(): StoredEntry[] {
    const own = this.session;
    return historyFiles
      .load()
      .readHistory()
      .filter(({ session }) => session !== own);
  }

  #attempt(use: (file: SessionFile) => void): void {
    try {
      if (!this.#file) {
        this.#file = new (historyFiles.load().SessionFile)();
        setTimeout(() => this.#attempt(historyFiles.load().removeOldest), TIDY_AFTER_MS);
      }
      use(this.#file);
    } catch (error) {
      if (!this.#hasFailed) log(`History is not being stored: ${(error as Error).message}`);
      this.#hasFailed = true;
    }
  }
}
