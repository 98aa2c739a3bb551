import { compileFunction } from "node:vm";
import { BoundedMap } from "../core/bounded-map.ts";

// Each call over a table compares it up to three times. Code that names the keys does so in half the time of a loop
// over any object's keys.

/** What a snapshot has of its rows. `cells` are the keys and values of all in turn, and `ends` where each row's end. */
export interface RecordedRows {
  rows: object[];
  cells: unknown[];
  ends: number[];
  prototypes: unknown[];
}

/** Gives the first row from `index` on that has changed, or has other keys. After the last, that is their number. */
export type SkipUnchanged = (recorded: RecordedRows, index: number) => number;

const MOST_KEYS = 64;
const compiled = new BoundedMap<string, SkipUnchanged>(50);

function compile(keys: string[]): SkipUnchanged {
  const tests = keys.map((key, place) => {
    const name = JSON.stringify(key);
    const isSameKey = `names[${place}] === ${name} && cells[at + ${2 * place}] === ${name}`;
    return `${isSameKey} && Object.is(cells[at + ${2 * place + 1}], row[${name}])`;
  });
  const body = `const { rows, cells, ends, prototypes } = recorded;
    for (let at = ends[index - 1] ?? 0; index < rows.length; at = ends[index++]) {
      const row = rows[index];
      const names = Object.getOwnPropertyNames(row);
      const hasShape = names.length === ${keys.length} && ends[index] - at === ${2 * keys.length};
      if (!(hasShape && Object.getPrototypeOf(row) === prototypes[index] && ${tests.join(" && ")})) break;
    }
    return index;`;
  return compileFunction(body, ["recorded", "index"]) as SkipUnchanged;
}

/** For the rows that are like this one. */
export function skipperFor(row: object): SkipUnchanged | undefined {
  const keys = Object.keys(row);
  if (keys.length === 0 || keys.length > MOST_KEYS) return undefined;
  return compiled.obtain(JSON.stringify(keys), () => compile(keys));
}
