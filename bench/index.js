// `npm run bench`, or with any of "peers", "scheduler", "data", "versions" and "kernel" after `--` for only those parts.
import { cpus, totalmem } from "node:os";
import { setUp } from "../scripts/setup.js";
import { figure, printTable, verdict } from "./report.js";

const ROUNDS = 5;
const chosen = process.argv.slice(2);
const wants = (part) => chosen.length === 0 || chosen.includes(part);

setUp();
// It adds up to 100 ms to each start of Node.
delete process.env.NODE_EXTRA_CA_CERTS;
console.log(
  `Node ${process.versions.node}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GB, ${process.platform}`,
);

// These are imported late, since they need packages that may only just have been installed.
if (wants("peers")) await (await import("./side-by-side.js")).compareKernels(ROUNDS);
const rows = [
  ...(wants("kernel") ? await (await import("./kernel.js")).measureKernel() : []),
  ...(wants("scheduler") ? await (await import("./scheduler.js")).measureScheduler() : []),
  ...(wants("versions") ? await (await import("./versions.js")).measureVersions() : []),
  ...(wants("data") ? await (await import("./data.js")).measureData() : []),
];
const format = ([title, ours, other, target]) =>
  other === undefined
    ? [title, figure(ours), "", "", `${target} ms`, verdict(ours, target)]
    : [
        title,
        figure(ours),
        figure(other),
        figure(ours / other),
        target ? `${target} ×` : "",
        verdict(ours / other, target),
      ];
if (rows.length > 0) printTable([["Measure", "ms", "Against, ms", "Ratio", "Target", ""], ...rows.map(format)]);
