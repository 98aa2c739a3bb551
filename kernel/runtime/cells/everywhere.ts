import { randomUUID } from "node:crypto";
import { part } from "../../../scheduler/basics.ts";
import {
  baselines,
  currentContext,
  gaps,
  host,
  isObject,
  registerOwn,
  runInContext,
  setOrigin,
  setups,
  setupKey,
  units,
  type Origin,
} from "../../../scheduler/embedding.ts";
import { Interrupted } from "../../../scheduler/index.ts";
import { cellLabel } from "../../common/cell-label.ts";
import type { CellPlan } from "../../compiler/compile-cell.ts";
import { modulesOfCell } from "../settings/own-files.ts";
import { findPatches } from "../settings/patches.ts";
import { fingerprintsOfFiles, patchesSince, settle } from "../settings/settled.ts";
import { currentRequest } from "../thread/current.ts";
import {
  dataOfSetups,
  everywhereCells,
  madeEverywhere,
  replaceMade,
  setupsBehind,
  setupsThatChange,
  whilePacking,
  type EverywhereCell,
} from "../variables/made-everywhere.ts";
import { keyOf } from "../variables/shadows.ts";
import { valueOf, variable } from "../variables/variables.ts";
import { bindImports } from "./bind-imports.ts";
import { CellHandle } from "./cell-handle.ts";
import { prepare, type Cell, type CellFunction, type CellResult } from "./evaluate.ts";
import { Leftovers } from "./leftovers.ts";

// A cell that runs here, and on each other thread before its next task. What it declares is then known by its name.

/** What a run of such a cell takes to the other threads. */
interface Run {
  /** The same for all runs of the cell. */
  cell: string;
  plan: CellPlan;
  url: string;
  fingerprint: string;
}

/** What the main thread knows of a run once it is over. */
interface Findings extends Pick<EverywhereCell, "places" | "imports" | "uses"> {
  packages: string[];
  hasPatches: boolean;
}

/** On the other threads: what each cell's latest run has left going. */
const leftovers = new Map<string, Leftovers>();

function forgetNames(cell: string): void {
  for (const [name, made] of madeEverywhere) {
    if (made.cell !== cell) continue;
    madeEverywhere.delete(name);
    if (isObject(made.value) && made.isNew) setOrigin(made.value, undefined);
  }
}

/** `given` are the values that the cell got from outside, which stay what they were. */
function noteNames({ cell, plan, fingerprint }: Run, given: Set<unknown>, isWatched: boolean): void {
  forgetNames(cell);
  for (const name of plan.declared.keys()) {
    const value = valueOf(name);
    const origin: Origin = { from: "setup", specifier: fingerprint, path: [keyOf(name)] };
    const isNew = isObject(value) && !given.has(value) && setOrigin(value, origin);
    const hasChanged = isWatched && isObject(value) ? baselines.load().watchData(value) : undefined;
    madeEverywhere.set(name, { cell, value, origin, isNew, hasChanged });
  }
}

function fingerprintOf(fn: CellFunction, inputs: Record<string, unknown>, imports: Origin[]): string {
  try {
    return setupKey.load().fingerprintOfSetup(units.load().unitOf(fn)!, inputs, fingerprintsOfFiles(imports));
  } catch {
    // It uses something that no key can hold, so no stored result may be taken for it.
    return randomUUID();
  }
}

export async function runEverywhere(source: string, typed: Cell): Promise<CellResult> {
  const { compiled, script, fn } = prepare(source, typed, { isPrivate: () => false, earlierOutlines: () => undefined });
  const { plan, used } = compiled;
  const cell = currentRequest().cell!;
  const label = cellLabel(typed.cellId);
  const patchesBefore = findPatches();
  const imports = await bindImports(compiled, label);
  const outer = [...used].filter((name) => !plan.declared.has(name) && variable(name)).sort();
  const inputs = Object.fromEntries(outer.map((name) => [name, valueOf(name)]));
  const run: Run = { cell, plan, url: script.url, fingerprint: fingerprintOf(fn, inputs, imports) };
  // Before it runs here, where it may change what it uses.
  const add = whilePacking(plan, () => setups.load().prepareSetup({ name: cell, label, imports }, runThere, [fn, run]));
  const unchanged = [...madeEverywhere].flatMap(([name, { hasChanged }]) => (hasChanged?.() === false ? name : []));
  const result = await new CellHandle(plan, script).run(fn);

  const changed = acceptChanges(unchanged);
  noteNames(run, new Set(Object.values(inputs)), true);
  const modules = modulesOfCell(units.load().unitOf(fn)!);
  const { packages, objects } = settle(compiled, imports, modules);
  const patches = patchesSince(patchesBefore, modules);
  // What its own functions assign to, such as a client that is opened on first use, is each thread's own.
  const isRead = (name: string): boolean => !(plan.declared.has(name) && plan.assignedLater.has(name));
  const findings: Findings = {
    packages: [...packages, ...changed.map((name) => `everywhere ${keyOf(name)}`)],
    places: objects.flatMap((object) => gaps.load().placeOf(object.deref()) ?? []),
    imports: modules,
    uses: [...plan.usedLater].filter((name) => isRead(name) && (madeEverywhere.has(name) || !variable(name)?.origin)),
    hasPatches: patches.length > 0,
  };
  add(
    outer.flatMap((name) => madeEverywhere.get(name)?.cell ?? []),
    findings,
  );
  noteCell(run, findings, { objects, patches });
  return result;
}

/** Of these names, those whose data a cell has just changed. Every thread does the same, so it is no longer news. */
function acceptChanges(names: string[]): string[] {
  const changed = names.filter((name) => madeEverywhere.get(name)?.hasChanged?.());
  for (const made of changed.map((name) => madeEverywhere.get(name)!))
    made.hasChanged = baselines.load().watchData(made.value as object);
  return changed;
}

/** On every thread, since any of them may make a cache key. */
function noteCell(run: Run, findings: Findings, own: Pick<EverywhereCell, "objects" | "patches">): void {
  const { packages, places, imports, uses } = findings;
  everywhereCells.delete(run.cell);
  everywhereCells.set(run.cell, {
    fingerprint: run.fingerprint,
    packages: new Set(packages),
    places,
    imports,
    uses,
    ...own,
  });
  // It may have changed what an earlier one made.
  for (const made of madeEverywhere.values()) made.fingerprint = undefined;
  Object.assign(host, { setupsBehind, setupsThatChange, dataOfSetups });
}

/** For a cell that is run again without the word. */
export function stopRunningEverywhere(cell: string): void {
  if (!everywhereCells.delete(cell)) return;
  setups.load().removeSetup(cell);
  forgetNames(cell);
}

export async function runThere(findings: Findings, fn: CellFunction, run: Run): Promise<void> {
  const patchesBefore = findings.hasPatches ? findPatches() : undefined;
  await leftovers.get(run.cell)?.stop(new Interrupted("The cell was run again"));
  const own = new Leftovers({ label: run.url, cell: run.cell, subshell: undefined });
  leftovers.set(run.cell, own);
  // What it prints has been seen once.
  const context = { ...currentContext(), scope: own.scope, carried: { parent: "{}", silent: true } };
  await runInContext(context, () => fn(new CellHandle(run.plan, { url: run.url })));
  noteNames(run, new Set(), false);
  noteCell(run, findings, { objects: [], patches: patchesBefore ? patchesSince(patchesBefore, findings.imports) : [] });
  host.replaceGlobal = replaceMade;
}

registerOwn(
  { runThere },
  part(() => import("./everywhere.ts")),
);
