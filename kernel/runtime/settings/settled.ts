import { splitAtPackage } from "../../../scheduler/basics.ts";
import { isObject, packages, units, type Origin } from "../../../scheduler/embedding.ts";
import { comparing, parseUnit } from "../../../scheduler/syntax/index.ts";
import type { CompiledCell } from "../../compiler/compile-cell.ts";
import type { EverywhereCell } from "../variables/made-everywhere.ts";
import { meaningInNotebook } from "./meanings.ts";
import { filesBehind } from "./own-files.ts";
import { findPatches, type Patch } from "./patches.ts";
import { settingOfImport } from "./setting.ts";
import { clearSuspect, clearTouch, pin, type Suspect } from "./suspects.ts";
import { settingsOf } from "./tracing.ts";

// What a cell that runs everywhere sets up.

/** Any use of a package may set it up, but for one of Node's own modules. */
function packagesUsedBy({ used }: CompiledCell): string[] {
  return [...used].flatMap((variable) => {
    const { origin, value } = meaningInNotebook(variable) ?? {};
    const name = packages.load().packageOf(origin, isObject(value) ? value : undefined);
    return name === undefined || /^(node|everywhere) /.test(name) ? [] : name;
  });
}

/** Clears its statements of suspicion, and gives what it sets up. `modules` are all that it loads, also by calls. */
export function settle(
  cell: CompiledCell,
  imports: Origin[],
  modules: Origin[],
): Pick<EverywhereCell, "packages" | "objects"> {
  const { touches } = cell;
  const bareImports = imports.filter((_, index) => cell.imports[index]!.bindings.length === 0);
  touches.forEach(clearTouch);
  for (const { specifier } of imports) clearSuspect(specifier);
  const pinned = touches.map((touch): Suspect => ({ touch, label: "" })).filter(pin);
  const settings = [
    ...pinned.flatMap(settingsOf),
    ...bareImports.flatMap((origin) => settingOfImport(origin) ?? []),
    ...modules.flatMap(filesBehind).flatMap(({ contents }) => contents.settings),
  ];
  return {
    packages: new Set([...packagesUsedBy(cell), ...settings.flatMap((setting) => setting.packages)]),
    objects: settings.flatMap(({ objects }) => objects ?? []),
  };
}

/** Stands in a cache key for the own files that it imports. */
export function fingerprintsOfFiles(imports: Origin[]): string[] {
  return imports.flatMap(filesBehind).map(({ unit }) => comparing.load().fingerprintOf(parseUnit(unit)).fingerprint);
}

/** Those that are new, and those of its imports, which patch only when they are first loaded. */
export function patchesSince(before: Patch[], imports: Origin[]): Patch["fn"][] {
  const { unitOf, urlOf } = units.load();
  const texts = imports.flatMap(filesBehind).map(({ unit }) => unit.text);
  const names = imports.flatMap((origin) => packages.load().packageOf(origin) ?? []);
  const isImported = (fn: Patch["fn"]): boolean =>
    texts.includes(unitOf(fn)?.text ?? "") || names.includes(splitAtPackage(urlOf(fn))?.name ?? "");
  const isNew = (fn: Patch["fn"]): boolean => !before.some((patch) => patch.fn === fn);
  return findPatches().flatMap(({ fn }) => (isNew(fn) || isImported(fn) ? fn : []));
}
