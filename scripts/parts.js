// Finds the files that the build must give a name: the package's entry points, and those that `part()` names.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { root } from "./root.js";

const PART = /\bpart\(\s*\(\) =>\s*import\("([^"]+)"\),?\s*\)/g;
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** For each source file that package.json exports, the name of its built file. */
const publicNames = new Map([[join(root, "kernelspec/cli.ts"), "cli"]]);
for (const { types, default: built } of Object.values(manifest.exports)) {
  if (!types) continue;
  const source = types.replace(/^\.\/dist\/types\/(.*)\.d\.ts$/, "$1.ts");
  publicNames.set(join(root, source), built.replace(/^\.\/dist\/(.*)\.js$/, "$1"));
}

function nameOf(file) {
  return publicNames.get(file) ?? relative(root, file).replace(/\.ts$/, "").replace(/[\\/]/g, "-");
}

function sourcesIn(folder) {
  const names = readdirSync(join(root, folder), { recursive: true });
  return names.filter((name) => name.endsWith(".ts")).map((name) => join(root, folder, name));
}

/** Source files by the names of their built files. */
export function findEntries() {
  const parts = ["kernel", "scheduler"].flatMap(sourcesIn).flatMap((file) => {
    const calls = readFileSync(file, "utf8").matchAll(PART);
    return Array.from(calls, ([, specifier]) => join(dirname(file), specifier));
  });
  return Object.fromEntries([...publicNames.keys(), ...parts].map((file) => [nameOf(file), file]));
}

/** The bundler's plug-in that gives each `part()` the name of its built file. */
export const nameParts = {
  name: "name-parts",
  transform: {
    filter: { id: /\.ts$/, code: "part(" },
    handler: (code, file) =>
      code.replace(PART, (_, specifier) => `part(${JSON.stringify(nameOf(join(dirname(file), specifier)))})`),
  },
};
