export function median(values) {
  const sorted = values.filter(Number.isFinite).sort((a, b) => a - b);
  return (sorted[Math.floor((sorted.length - 1) / 2)] + sorted[Math.floor(sorted.length / 2)]) / 2;
}

/** In milliseconds. */
export async function timed(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

export async function repeat(count, action) {
  const results = [];
  for (let index = 0; index < count; index++) results.push(await action(index));
  return results;
}

/** The results of each measure, taken in turns so that a slow spell of the machine hits all alike. */
async function inTurns(rounds, measures) {
  const results = await repeat(rounds, () => repeat(measures.length, (index) => measures[index]()));
  return measures.map((_, index) => results.map((round) => round[index]));
}

export async function alternate(rounds, ...measures) {
  return (await inTurns(rounds, measures)).map(median);
}

/** For a short loop, which a shared core runs either at full speed or at half. A median would be one or the other. */
export async function fastest(rounds, ...measures) {
  return (await inTurns(rounds, measures)).map((times) => Math.min(...times));
}

export function figure(value) {
  return Number.isFinite(value) ? value.toLocaleString("en", { maximumSignificantDigits: 3 }) : "–";
}

export function verdict(value, limit) {
  return Number.isFinite(value) && Number.isFinite(limit) ? (value <= limit ? "met" : "missed") : "–";
}

export function printTable(rows) {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  console.log(
    ["", line(rows[0]), line(widths.map((width) => "-".repeat(width))), ...rows.slice(1).map(line)].join("\n"),
  );
}
