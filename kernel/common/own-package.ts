import { join } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { buildFolder } from "../../scheduler/basics.ts";

const inBuild = (path: string): string => join(buildFolder, path.slice("./dist".length));

/** The running kernel's own files for the package's entry points, which win over any beside the notebook. */
export const OWN_ENTRIES = new Map<string, { code: string; types: string }>();
for (const [subpath, files] of Object.entries(manifest.exports)) {
  if (typeof files === "string") continue;
  OWN_ENTRIES.set(manifest.name + subpath.slice(1), { code: inBuild(files.default), types: inBuild(files.types) });
}
// The real one can show things only in its own kernel.
OWN_ENTRIES.set("tslab", OWN_ENTRIES.get(`${manifest.name}/tslab`)!);

export function ownEntryFile(specifier: string): string | undefined {
  return OWN_ENTRIES.get(specifier)?.code;
}
