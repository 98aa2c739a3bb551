import { join } from "node:path";
import { nodeOfRelease } from "../scripts/releases.js";
import { root } from "../scripts/root.js";
import { installPackages } from "../scripts/setup.js";
import { againstNode } from "./against-node.js";

const loopOver = (kind) =>
  `(async () => { ${kind} count() { for (let i = 0; i < 3e5; i++) yield i } let sum = 0; for await (const n of count()) sum += n })()`;

/** Title, code and the target on Node 24. */
const MEASURES = [
  ...["d3", "date-fns", "mathjs"].map((name) => [`Importing ${name}`, `import("${name}")`, 1.3]),
  ["for await over an async generator", loopOver("async function*"), 2],
  ["for await over a plain generator", loopOver("function*"), 2],
];

/** What depends most on the release of Node. */
export async function measureVersions() {
  const folder = join(root, "test/packages");
  installPackages(folder);
  const rows = [];
  for (const major of [24, 20]) {
    for (const [title, code, target] of MEASURES) {
      const times = await againstNode(code, { node: nodeOfRelease(`node-${major}`), folder });
      rows.push([`${title} / plain Node ${major}`, ...times, major === 24 ? target : undefined]);
    }
  }
  return rows;
}
