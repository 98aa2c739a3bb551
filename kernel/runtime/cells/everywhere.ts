import { randomUUID } from "node:crypto";
import { part } from "../../../scheduler/basics.ts";
import {
  baselines,
  currentContext,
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
  everywhereCells,
  madeEverywhere,
  replaceMade,
  setupsBehind,
  setupsThatChange,
  whilePacking,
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
  const result = await new CellHandle(plan, script).run(fn);

  add(outer.flatMap((name) => madeEverywhere.get(name)?.cell ?? []));
  noteNames(run, new Set(Object.values(inputs)), true);
  const modules = modulesOfCell(units.load().unitOf(fn)!);
  everywhereCells.delete(cell);
  everywhereCells.set(cell, {
    fingerprint: run.fingerprint,
    ...settle(compiled, imports, modules),
    patches: patchesSince(patchesBefore, modules),
    imports: modules,
    // What its own functions assign to, such as a client that is opened on first use, is each thread's own.
    uses: [...plan.usedLater].filter((name) => !(plan.declared.has(name) && plan.assignedLater.has(name))),
  });
  host.setupsBehind = setupsBehind;
  host.setupsThatChange = setupsThatChange;
  return result;
}

/** For a cell that is run again without the word. */
export function stopRunningEverywhere(cell: string): void {
  if (!everywhereCells.delete(cell)) return;
  setups.load().removeSetup(cell);
  forgetNames(cell);
}

export async function runThere(fn: CellFunction, run: Run): Promise<void> {
  await leftovers.get(run.cell)?.stop(new Interrupted("The cell was run again"));
  const own = new Leftovers({ label: run.url, cell: run.cell, subshell: undefined });
  leftovers.set(run.cell, own);
  // What it prints has been seen once.
  const context = { ...currentContext(), scope: own.scope, carried: { parent: "{}", silent: true } };
  await runInContext(context, () => fn(new CellHandle(run.plan, { url: run.url })));
  noteNames(run, new Set(), false);
  host.replaceGlobal = replaceMade;
}

registerOwn(
  { runThere },
  part(() => import("./everywhere.ts")),
);
