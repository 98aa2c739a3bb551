import { workerData } from "piscina";

export function nothing() {}

export function crunch(count) {
  let sum = 0;
  for (let index = 0; index < count; index++) sum += Math.sqrt(index);
  return sum;
}

export const makeTable = (count) => Array.from({ length: count }, (_, id) => ({ id, city: `c${id % 50}`, km: id / 3 }));

function fitTo(rows, seed, rounds) {
  let sum = 0;
  for (let round = 0; round < rounds; round++) for (const row of rows) sum += Math.sin(row.km * seed + round);
  return sum;
}

/** As one would write it by hand: the table goes to each thread once, as it starts. */
export const fit = ({ seed, rounds }) => fitTo(workerData.rows, seed, rounds);

export const roots = (numbers) => numbers.map((n) => Math.sqrt(n));
