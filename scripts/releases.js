import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./root.js";
import { installPackages } from "./setup.js";

const folder = join(root, "test/node-versions");

/** The newest release of each major version that is tried, as `node-22`, and its oldest, as `node-22-oldest`. */
export const RELEASES = Object.keys(
  JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).optionalDependencies,
);

/** The path of its binary. */
export function nodeOfRelease(name) {
  installPackages(folder);
  return join(folder, "node_modules", name, "bin/node");
}
