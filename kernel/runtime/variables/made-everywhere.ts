import { gaps, packages, setupKey, warnOnce, type ImportingCall, type Origin } from "../../../scheduler/embedding.ts";
import type { CellPlan } from "../../compiler/compile-cell.ts";
import { withoutGeneratedNames } from "../../compiler/names.ts";
import { keyOf } from "./shadows.ts";
import { declare, valueOf, variable } from "./variables.ts";

// What is known of the cells that run everywhere, and of the names that each thread has declared for itself in them.

export interface EverywhereCell {
  fingerprint: string;
  /** Those that it sets up. */
  packages: Set<string>;
  /** Those that it may have changed. */
  objects: WeakRef<object>[];
  /** Where the user's files keep those, which is how other threads know them. */
  places: string[];
  /** The functions that it has put into JavaScript's own classes. */
  patches: unknown[];
  imports: Origin[];
  /** The variables that its functions read. */
  uses: string[];
}

export interface MadeEverywhere {
  cell: string;
  /** What the name meant when that cell had run. */
  value: unknown;
  origin: Origin;
  /** Whether the cell made the value, which is then known by this name wherever it turns up. */
  isNew: boolean;
  hasChanged: (() => boolean) | undefined;
  /** Of the value, once a cache key has needed it. Empty for one that is no data. */
  fingerprint?: string | undefined;
}

/** In the order of their latest runs. */
export const everywhereCells = new Map<string, EverywhereCell>();
export const madeEverywhere = new Map<string, MadeEverywhere>();
let beingPacked: CellPlan | undefined;

/** Once it has been assigned to, it is an ordinary variable. */
function stillMade(name: string): MadeEverywhere | undefined {
  const made = madeEverywhere.get(name);
  return made && Object.is(made.value, valueOf(name)) ? made : undefined;
}

/** On another thread, for a name that has since become an ordinary variable of the notebook. */
export function replaceMade(key: string, value: unknown): boolean {
  const name = withoutGeneratedNames(key);
  if (madeEverywhere.has(name)) declare(name, value, { constant: false });
  return madeEverywhere.has(name);
}

/** Packs such a cell. */
export function whilePacking<T>(plan: CellPlan, pack: () => T): T {
  beingPacked = plan;
  try {
    return pack();
  } finally {
    beingPacked = undefined;
  }
}

export function originEverywhere(name: string): Origin | "resident" | "global" | undefined {
  if (!beingPacked) return stillMade(name)?.origin;
  // Its functions must go on seeing the latest value of each name, as they do here.
  if (beingPacked.declared.has(name) || stillMade(name)) return "resident";
  return beingPacked.usedLater.has(name) && variable(name) && !variable(name)?.origin ? "global" : undefined;
}

export function setupsBehind(origin?: Origin): { fingerprints: string[]; globals: string[] } {
  const name = (origin && packages.load().packageOf(origin)) ?? "";
  const isBehind = (cell: EverywhereCell): boolean =>
    origin ? cell.fingerprint === origin.specifier || cell.packages.has(name) : cell.patches.length > 0;
  const cells = new Set([...everywhereCells.values()].filter(isBehind));
  const globals: string[] = [];
  for (const { uses } of cells) {
    for (const used of uses) {
      const maker = everywhereCells.get(stillMade(used)?.cell ?? "");
      if (maker) cells.add(maker);
      else if (!variable(used)?.origin) globals.push(keyOf(used));
    }
  }
  return { fingerprints: Array.from(cells, ({ fingerprint }) => fingerprint), globals };
}

export function setupsThatChange(given: ReadonlySet<unknown>): string[] {
  const givenPlaces = new Set(Array.from(given, gaps.load().placeOf));
  const changesOne = ({ objects, places }: EverywhereCell): boolean =>
    objects.some((object) => given.has(object.deref())) || places.some((place) => givenPlaces.has(place));
  return [...everywhereCells.values()].filter(changesOne).map(({ fingerprint }) => fingerprint);
}

export function dataOfSetups(fingerprints: ReadonlySet<string>): string[] {
  const made = [...madeEverywhere.values()].filter(({ origin }) => fingerprints.has(origin.specifier));
  for (const each of made) each.fingerprint ??= setupKey.load().fingerprintOfMade(each.value) ?? "";
  return made.flatMap(({ fingerprint }) => fingerprint || []).sort();
}

export function warnOfChanges({ imports }: ImportingCall): void {
  if (madeEverywhere.size === 0) return;
  const used = new Set(
    imports.flatMap(({ origin }) => (origin.from === "setup" ? setupsBehind(origin).fingerprints : [])),
  );
  // A package may call the cell's functions, as it does a template's helper.
  const behindPackages = new Set(imports.flatMap(({ origin }) => setupsBehind(origin).fingerprints));
  const cells = [...everywhereCells.values()].filter(({ fingerprint }) => behindPackages.has(fingerprint));
  const readByFunctions = new Set(cells.flatMap(({ uses }) => uses));
  for (const [name, { origin, hasChanged }] of madeEverywhere) {
    const isUsed = used.has(origin.specifier) || readByFunctions.has(name);
    if (!isUsed || !stillMade(name) || !hasChanged?.()) continue;
    warnOnce(
      `"${name}" has changed since its "// everywhere" cell made it, and neither other threads nor the cache see that. Change it in that cell.`,
    );
  }
}
