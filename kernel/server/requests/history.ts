import type { HistoryRow, Requests } from "../../../protocol/messages.ts";
import { historyFiles, type StoredHistory } from "./stored-history.ts";

interface HistoryEntry {
  line: number;
  input: string;
  output: string | null;
}

const MOST = { entries: 10_000, characters: 16 * 2 ** 20, output: 1000 };

/** The latest inputs of one shell. */
export class History {
  readonly #entries = new Set<HistoryEntry>();
  readonly #stored: StoredHistory | undefined;
  #characters = 0;

  constructor(stored: StoredHistory | undefined) {
    this.#stored = stored;
  }

  /** Returns the function that records the result's text. */
  add(line: number, input: string): (output: unknown) => void {
    const entry: HistoryEntry = { line, input, output: null };
    this.#entries.add(entry);
    this.#stored?.add(line, input);
    this.#characters += input.length;
    if (this.#entries.size > MOST.entries || this.#characters > MOST.characters) this.#trim(entry);
    // Copied, since a slice would keep the whole text alive.
    return (output) =>
      void (entry.output = typeof output === "string" ? Buffer.from(output.slice(0, MOST.output)).toString() : null);
  }

  /** A tenth at a time, since finding the first entry of a set gets slower with each deletion. */
  #trim(entry: HistoryEntry): void {
    for (const oldest of this.#entries) {
      if (oldest === entry || (this.#entries.size <= MOST.entries * 0.9 && this.#characters <= MOST.characters * 0.9))
        break;
      this.#entries.delete(oldest);
      this.#characters -= oldest.input.length;
    }
  }

  find(request: Requests["history_request"]): HistoryRow[] {
    const { hist_access_type: type, start, stop, n, pattern, unique } = request;
    const own = this.#stored?.session ?? 1;
    // In a request, 0 means this session, and -1 the one before.
    const wanted = (request.session ?? 0) > 0 ? request.session : own + (request.session ?? 0);
    const others = type === "range" && wanted === own ? [] : (this.#stored?.others() ?? []);
    let entries = [
      ...others.map((entry) => ({ ...entry, output: null })),
      ...Array.from(this.#entries, (entry) => ({ ...entry, session: own })),
    ];
    if (type === "range") {
      entries = entries.filter(
        ({ session, line }) => session === wanted && line >= (start ?? 0) && line < (stop || Infinity),
      );
    } else {
      if (type === "search")
        entries = entries.filter(({ input }) => historyFiles.load().matchesGlob(pattern ?? "*", input));
      const latest = new Map(entries.map((entry) => [entry.input, entry]));
      if (unique) entries = entries.filter((entry) => latest.get(entry.input) === entry);
      if (typeof n === "number") entries = n > 0 ? entries.slice(-n) : [];
    }
    return entries.map(({ session, line, input, output }) => [session, line, request.output ? [input, output] : input]);
  }
}
