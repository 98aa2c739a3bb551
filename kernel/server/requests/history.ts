import type { HistoryRow, Requests } from "../../../protocol/messages.ts";

interface HistoryEntry {
  line: number;
  input: string;
  output: string | null;
}

const MOST = { entries: 10_000, characters: 16 * 2 ** 20, output: 1000 };
/** History lasts as long as the process, so there is one session. In a request, 0 means the current one. */
const SESSION = 1;

/** Matches a glob without backtracking far: a regular expression with many stars could hang this thread. */
function matchesGlob(pattern: string, text: string): boolean {
  let [p, t, starAt, resumeAt] = [0, 0, -1, 0];
  while (t < text.length) {
    if (pattern[p] === "*") [starAt, resumeAt] = [p++, t];
    else if (pattern[p] === "?" || pattern[p] === text[t]) [p, t] = [p + 1, t + 1];
    else if (starAt >= 0) [p, t] = [starAt + 1, ++resumeAt];
    else return false;
  }
  return /^\**$/.test(pattern.slice(p));
}

/** The latest inputs of one shell. */
export class History {
  readonly #entries = new Set<HistoryEntry>();
  #characters = 0;

  /** Returns the function that records the result's text. */
  add(line: number, input: string): (output: unknown) => void {
    const entry: HistoryEntry = { line, input, output: null };
    this.#entries.add(entry);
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
    const { hist_access_type: type, session, start, stop, n, pattern, unique } = request;
    let entries = [...this.#entries];
    if (type === "range") {
      const isThisSession = !session || session === SESSION;
      entries = entries.filter(({ line }) => isThisSession && line >= (start ?? 0) && line < (stop || Infinity));
    } else {
      if (type === "search") entries = entries.filter(({ input }) => matchesGlob(pattern ?? "*", input));
      if (unique)
        entries = [...new Map(entries.map((entry) => [entry.input, entry])).values()].sort((a, b) => a.line - b.line);
      if (typeof n === "number") entries = n > 0 ? entries.slice(-n) : [];
    }
    return entries.map(({ line, input, output }) => [SESSION, line, request.output ? [input, output] : input]);
  }
}
