import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import satisfies from "semver/functions/satisfies.js";
import maxSatisfying from "semver/ranges/max-satisfying.js";
import validRange from "semver/ranges/valid.js";
import { findPackage, manifestIn } from "../common/packages.ts";
import { cacheFolder } from "../common/user-folders.ts";
import type { Lookup } from "./lookups.ts";
import { adviceOnSpecifier, nameOnJsr, readPackageSpecifier, type PackageRequest } from "./package-specifier.ts";

// The packages that imports have installed. Each version is a project of its own, `<name>/<version>/node_modules`,
// which appears whole or not at all. `<name>/pins/<range>` holds the version that a range was first given, so that it
// means the same on every thread and after a restart.

type Wanted = Pick<PackageRequest, "name" | "range">;

export function storeFolder(): string {
  return join(cacheFolder(), "packages");
}

export function projectInStore(name: string, version: string): string {
  return join(storeFolder(), name, version);
}

export function pinFile({ name, range }: Wanted): string {
  // Windows allows no star in a name.
  return join(storeFolder(), name, "pins", encodeURIComponent(range).replaceAll("*", "%2A"));
}

export function pinnedVersion(wanted: Wanted): string | undefined {
  const version = existsSync(pinFile(wanted)) ? readFileSync(pinFile(wanted), "utf8") : "";
  return version && existsSync(projectInStore(wanted.name, version)) ? version : undefined;
}

/** The highest that fits. Only the registry knows which version a tag means. */
export function storedVersion({ name, range }: Wanted): string | undefined {
  const folder = join(storeFolder(), name);
  return maxSatisfying(existsSync(folder) ? readdirSync(folder) : [], range) ?? undefined;
}

/** The folder of the project's own copy, if that fits, and the name that it has there. */
export function findInProject({ name, range }: Wanted, from: string): { folder: string; name: string } | undefined {
  for (const alias of new Set([name, nameOnJsr(name)])) {
    const folder = findPackage(alias, from);
    const manifest = folder ? manifestIn(folder) : {};
    const fits = range === "latest" || (validRange(range) !== null && satisfies(String(manifest.version), range));
    // Another package may be installed under this name.
    if (folder && fits && (manifest.name ?? alias) === name) return { folder, name: alias };
  }
  return undefined;
}

function findInStore(wanted: Wanted): { folder: string; name: string } | undefined {
  const { name } = wanted;
  const version = pinnedVersion(wanted) ?? storedVersion(wanted);
  return version ? { folder: join(projectInStore(name, version), "node_modules", name), name } : undefined;
}

/** Undefined if the specifier names no package, and empty if that is not installed. */
export function lookupsOfPackage(specifier: string, from: string): Lookup[] | undefined {
  const request = readPackageSpecifier(specifier);
  if (!request) return undefined;
  const found = findInProject(request, from) ?? findInStore(request);
  if (!found) return [];
  const folder = dirname(found.folder.slice(0, -found.name.length));
  const file = join(found.folder, request.path);
  // jsDelivr makes a minified file of any other.
  const files = request.isFromCdn && request.path ? [file, file.replace(/\.min(\.m?js)$/, "$1")] : [];
  return [found.name + request.path, ...files].map((each) => ({ folder, specifier: each }));
}

/** For a specifier with a scheme that has led to no file. */
export function adviceOnMissingPackage(specifier: string, from: string): string {
  const request = readPackageSpecifier(specifier);
  if (!request) return adviceOnSpecifier(specifier);
  if (lookupsOfPackage(specifier, from)?.length) return `${request.name} does not export ".${request.path}".`;
  return `It is not installed yet. First run this in a cell: import "${specifier}"`;
}
