import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { isAbsolute, join } from "node:path";
import { BoundedMap } from "../core/bounded-map.ts";
import { host } from "../core/host.ts";
import { splitAtPackage } from "../core/package-path.ts";
import { fileOf } from "./modules.ts";
import { indexModules, originOf } from "./origins.ts";
import type { Origin } from "./parcel.ts";

const identities = new BoundedMap<string, string | undefined>(1000);

function locate({ specifier, referrer }: Origin): string | undefined {
  if (isAbsolute(specifier)) return specifier;
  if (specifier.startsWith(".")) return join(fileOf(referrer), "..", specifier);
  const located = host.locatePackage?.(specifier, fileOf(referrer));
  if (located) return located;
  const [, name = "", rest = ""] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
  const folders = createRequire(fileOf(referrer)).resolve.paths(name) ?? [];
  const found = folders.map((folder) => join(folder, name)).find(existsSync);
  // A package that is linked from elsewhere is being worked on, and its version says nothing.
  return found && realpathSync(found) + rest;
}

interface Manifest {
  name: string;
  version: string;
  dependencies?: object;
  peerDependencies?: object;
}

function manifestIn(folder: string | undefined): Manifest | undefined {
  const file = folder && join(folder, "package.json");
  return file && existsSync(file) ? (JSON.parse(readFileSync(file, "utf8")) as Manifest) : undefined;
}

/** Names a module that changes only with its version, as `lodash@4.17.21/fp`. Undefined for the user's own files. */
export function identityOf(origin: Origin): string | undefined {
  const { from, specifier, referrer, edition } = origin;
  if (from === "own") return `own ${specifier}`;
  if (from === "setup") return `everywhere ${specifier}`;
  if (from === "global" || from === "loader" || isBuiltin(specifier)) return `node ${specifier.replace(/^node:/, "")}`;
  return identities.obtain(`${edition}\0${referrer}\0${specifier}`, () => {
    const { folder, rest = "" } = splitAtPackage(locate(origin) ?? "") ?? {};
    const manifest = manifestIn(folder);
    return manifest && `${manifest.name}@${manifest.version}${rest.replaceAll("\\", "/")}`;
  });
}

/** The names of the packages that the package of `origin` builds on. */
export function dependenciesOf(origin: Origin): string[] {
  const manifest = manifestIn(splitAtPackage(locate(origin) ?? "")?.folder);
  return Object.keys({ ...manifest?.dependencies, ...manifest?.peerDependencies });
}

const packageNames = new BoundedMap<string, string | undefined>(1000);

function packageNameOf(origin: Origin): string | undefined {
  const { specifier, referrer } = origin;
  if (isBuiltin(specifier)) return identityOf(origin);
  return packageNames.obtain(`${referrer}\0${specifier}`, () => splitAtPackage(locate(origin) ?? "")?.name);
}

export function isOwnModule(origin: Origin): boolean {
  return (origin.from === "import" || origin.from === "require") && packageNameOf(origin) === undefined;
}

/**
 * What keeps the settings of a value: a package, one of Node's modules, or the value itself if every thread has made
 * its own. Undefined for the kernel's own names, and for the user's files. With no origin, the value's is looked up.
 */
export function packageOf(given: Origin | undefined, value?: object): string | undefined {
  if (!given) indexModules();
  const origin = given ?? (value && originOf(value));
  if (origin?.from === "setup") return `everywhere ${origin.path[0]}`;
  return origin?.from === "import" || origin?.from === "require" ? packageNameOf(origin) : undefined;
}
