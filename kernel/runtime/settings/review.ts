import { basename } from "node:path";
import { splitAtPackage } from "../../../scheduler/basics.ts";
import {
  isObject,
  isUsersCode,
  packages,
  sourceOf,
  units,
  warnOnce,
  type ImportingCall,
} from "../../../scheduler/embedding.ts";
import { currentRequest } from "../thread/current.ts";
import { everywhereCells, madeEverywhere } from "../variables/made-everywhere.ts";
import { visibleNames } from "../variables/variables.ts";
import { findCounter } from "./counters.ts";
import { findKnowingClass } from "./identities.ts";
import { leftInPool, noteSettingsOf } from "./left-behind.ts";
import { meaningInNotebook } from "./meanings.ts";
import { filesBehind, ownFiles, type OwnFile } from "./own-files.ts";
import { findPatches, type Patch } from "./patches.ts";
import { wholeWord, type Setting } from "./setting.ts";
import { clearSuspect, pin, suspects } from "./suspects.ts";
import { settingsOf } from "./tracing.ts";

export { filesThatSetUp, findLoaded, noteOwnFile } from "./own-files.ts";

/** Looking for patches takes as long as three small tasks, so the answer serves a cell for this long. */
const PATCHES_LAST_MS = 50;
const EVALUATES = /^(eval|Function)$/;
const SEEDS = /^[^ (]*seed/i;
let latest = { patches: [] as Patch[], at: -Infinity, request: undefined as unknown };
const members = new WeakMap<object, Set<unknown>>();

function recentPatches(): Patch[] {
  const request = currentRequest();
  if (request !== latest.request || performance.now() - latest.at > PATCHES_LAST_MS)
    latest = { patches: findPatches(), at: performance.now(), request };
  return latest.patches;
}

/** A package's value, and the objects directly in it. */
function membersOf(value: object): Set<unknown> {
  if (!members.has(value)) {
    const fields = Object.values(Object.getOwnPropertyDescriptors(value)).map((field): unknown => field.value);
    members.set(value, new Set([value, ...fields.filter(isObject)]));
  }
  return members.get(value)!;
}

function packagesOfNotebook(): (string | undefined)[] {
  const { packageOf } = packages.load();
  const meanings = visibleNames().map((name) => meaningInNotebook(name)!);
  const ofVariables = meanings.map(({ origin, value }) => packageOf(origin, isObject(value) ? value : undefined));
  return [...ofVariables, ...suspects().map(([, { target }]) => target?.origin && packageOf(target.origin))];
}

/** One call that goes to another thread, or into a cache key. */
class Review {
  /** The settings and patches that it has been warned of. */
  readonly unseen: string[] = [];
  readonly #call: ImportingCall;
  /** The packages that it uses, and their values. */
  readonly #packages = new Set<string | undefined>();
  readonly #values: object[] = [];
  /** The own files that are loaded where it runs. */
  readonly #files = new Set<OwnFile>();

  constructor(call: ImportingCall) {
    this.#call = call;
    for (const { origin, value } of call.imports) {
      const name = packages.load().packageOf(origin);
      if (name !== undefined) this.#packages.add(name);
      if (name !== undefined && isObject(value) && !name.startsWith("node ")) this.#values.push(value);
      if (name === undefined) for (const file of filesBehind(origin)) this.#addFile(file, origin.edition);
    }
    for (const { imports } of everywhereCells.values())
      for (const origin of imports) for (const file of filesBehind(origin)) this.#addFile(file, origin.edition);
  }

  checkCells(): void {
    for (const [key, suspect] of suspects()) {
      const settings = pin(suspect) ? settingsOf(suspect).filter((setting) => this.#isAffectedBy(setting)) : [];
      const missed = settings.find((setting) => !this.#repeats(setting));
      if (this.#call.use === "init" && settings.length > 0 && !missed) clearSuspect(key);
      // A change that can be seen has a warning of its own.
      if (!missed || madeEverywhere.get(suspect.touch?.names[0] ?? "")?.hasChanged?.()) continue;
      this.unseen.push(missed.statement);
      const what = `${suspect.label} ran ${missed.statement}.`;
      // Each thread would repeat a write to a database, and the main thread has had the change once already.
      if (this.#changesFileObject(missed))
        this.#warn(
          `${what} If that changed what the object holds in memory,`,
          "Only in that case, restart and run it in",
        );
      else if (SEEDS.test(missed.statement)) this.#warnOfSeed(what);
      else this.#warn(`${what} If that changed a setting,`, "Move it to");
    }
  }

  checkFiles(): void {
    for (const file of ownFiles.values()) {
      const settings = this.#files.has(file) ? [] : file.contents.settings;
      const missed = settings.find((setting) => this.#isAffectedBy(setting) && !this.#repeats(setting));
      if (!missed) continue;
      this.unseen.push(missed.statement);
      this.#warn(`${basename(file.path)} ran ${missed.statement}. If that changed a setting,`, "Import that file in");
    }
  }

  checkEarlierTasks(): void {
    const isMetBy = (setting: Setting): boolean => setting.packages.some((name) => this.#packages.has(name));
    const left = [...leftInPool.values()].find((setting) => isMetBy(setting) && !this.#repeats(setting));
    const remedy =
      'Make the setting in each task that uses the package, or restart and make it in an "// everywhere" cell.';
    if (left) warnOnce(`An earlier task ran ${left.statement}, and its thread may have kept that setting. ${remedy}`);
    for (const fn of this.#call.functions) noteSettingsOf(fn);
  }

  checkEvaluation(): void {
    const evaluates = (fn: () => unknown): boolean =>
      isUsersCode(fn) &&
      units
        .load()
        .analyse(sourceOf(fn))
        .paths.some(({ names }) => EVALUATES.test(names.join(".")));
    if (this.#call.functions.some(evaluates))
      warnOnce(
        "the cache does not see variables that only the text for eval or Function names. Pass them as arguments.",
      );
  }

  checkCounters(): void {
    const name = this.#call.use === "thread" ? findCounter(this.#values, this.#call.sources) : undefined;
    if (name !== undefined)
      warnOnce(
        `${name} keeps a count, and each thread has its own, so tasks may get the same value. Call it outside the task.`,
      );
  }

  checkIdentities(): void {
    const name = this.#call.use === "thread" ? findKnowingClass(this.#values, this.#call.copies) : undefined;
    if (name !== undefined)
      warnOnce(
        `The package of ${name} knows some of these objects by their identity, and a thread gets copies. Make the ${name} inside the task.`,
      );
  }

  checkPatches(): void {
    for (const { name, word, fn } of recentPatches()) {
      const pattern = new RegExp(wholeWord(word));
      // Packages draw their numbers from it too.
      const isMetInPackage = name === "Math.random" && this.#values.length > 0;
      const isUsed = isMetInPackage || this.#call.sources.some((source) => pattern.test(source));
      if (!isUsed || !this.#lacks(fn)) continue;
      this.unseen.push(name);
      this.#warn(`${name} was patched here, and`, "Make the patch in");
    }
  }

  get usesPackages(): boolean {
    return this.#packages.size > 0;
  }

  #addFile(file: OwnFile, edition: number | undefined): void {
    this.#files.add(file);
    // A key is of the code as it was loaded.
    if (this.#call.use === "cache" || !file.hasChangedSince(edition)) return;
    const name = basename(file.path);
    warnOnce(
      `${name} has changed since it was imported, and another thread may load the new text. Run the import again.`,
    );
  }

  #changesFileObject({ objects = [], through }: Setting): boolean {
    const { sealed, imports } = this.#call;
    // A task that calls the same function, as to fill a memo, has the same done for it.
    const isRepeated = through !== undefined && imports.some(({ value }) => value === through.deref());
    return !isRepeated && objects.some((object) => sealed.has(object.deref()));
  }

  #isAffectedBy(setting: Setting): boolean {
    if (this.#changesFileObject(setting)) return true;
    const { packages: names, holder } = setting;
    const held = holder?.deref();
    return names.some((name) => this.#packages.has(name)) || this.#values.some((value) => membersOf(value).has(held));
  }

  #repeats({ pattern, statement }: Setting): boolean {
    const isInFile = ({ contents }: OwnFile): boolean => contents.settings.some((each) => each.statement === statement);
    const isImport = statement.startsWith("import ");
    return this.#call.sources.some((source) => pattern.test(source)) || (isImport && [...this.#files].some(isInFile));
  }

  /** A polyfill that some package has brought along is that package's affair. */
  #lacks(patch: Patch["fn"]): boolean {
    if ([...everywhereCells.values()].some(({ patches }) => patches.includes(patch))) return false;
    const { unitOf, urlOf } = units.load();
    const unit = unitOf(patch);
    if (unit) return ![...this.#files].some((file) => file.unit.text === unit.text);
    const name = splitAtPackage(urlOf(patch))?.name;
    return name !== undefined && !this.#packages.has(name) && packagesOfNotebook().includes(name);
  }

  #warn(what: string, remedy: string): void {
    this.#tell(what, `${remedy} a cell that begins with "// everywhere".`);
  }

  /** One seed for all threads would give each the same numbers. */
  #warnOfSeed(what: string): void {
    const remedy =
      'Seed inside the function, from a number that you pass. A seed in an "// everywhere" cell gives all threads the same numbers.';
    this.#tell(`${what} If that set a seed,`, remedy);
  }

  #tell(what: string, remedy: string): void {
    const { use } = this.#call;
    const miss = use === "cache" ? "the cache does not see it" : "other threads do not have it";
    if (use !== "init") warnOnce(`${what} ${miss}. ${remedy}`);
  }
}

export function review(call: ImportingCall): string[] {
  const checks = new Review(call);
  if (checks.usesPackages || call.sealed.size > 0) checks.checkCells();
  if (checks.usesPackages) checks.checkFiles();
  if (checks.usesPackages) checks.checkCounters();
  if (checks.usesPackages) checks.checkIdentities();
  if (checks.usesPackages && call.isForPool && call.use === "thread") checks.checkEarlierTasks();
  if (call.use === "cache") checks.checkEvaluation();
  checks.checkPatches();
  return checks.unseen;
}
