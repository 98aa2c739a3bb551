import { isBuiltin } from "node:module";
import { isAbsolute } from "node:path";
import { load, type SourceUnit } from "../../../scheduler/basics.ts";
import { packages, type Host, type Origin } from "../../../scheduler/embedding.ts";
import {
  boundIdentifiers,
  parseUnit,
  requiredBy,
  summariseImport,
  walk,
  type Node,
} from "../../../scheduler/syntax/index.ts";
import { isLocal, pathOf, stampOf } from "../../common/local-files.ts";
import { moduleNamed, nameOfModule } from "../../compiler/aliases.ts";
import { readSource } from "../../compiler/read-source.ts";
import { findTouches, type Touch } from "../../compiler/touches.ts";
import { importCount, importedFiles } from "../modules/import.ts";
import { isModuleWork } from "../modules/module-work.ts";
import { resolveFile } from "../modules/resolve.ts";
import { notebookFile } from "../thread/folder.ts";
import { settingOfImport, settingOfTouch, type Setting } from "./setting.ts";
import { holdsUnchecked } from "./ways.ts";

// The user's own files, as the main thread has loaded them.

interface Contents {
  /** The other own files that it loads. */
  files: string[];
  /** Its other specifiers. */
  packages: string[];
  /** What it does to packages as it loads. */
  settings: Setting[];
}

const CONDITIONS = ["node", "import", "require"];
export const ownFiles = new Map<string, OwnFile>();

function textOf(path: string): string | undefined {
  try {
    return readSource(path);
  } catch {
    return undefined;
  }
}

/** The specifiers that a file loads, each with the names that it binds. */
function importsOf(program: Node): [specifier: string, names: string[] | undefined][] {
  const found: ReturnType<typeof importsOf> = [];
  const add = (specifier: string | undefined, names?: string[]): void => {
    if (specifier !== undefined && !isBuiltin(specifier)) found.push([specifier, names]);
  };
  walk(program, (node) => {
    if (node.type === "ImportDeclaration" && node.importKind !== "type")
      add(
        node.source.value,
        summariseImport(node).bindings.map(({ local }) => local),
      );
    else if (node.type === "ExportAllDeclaration" || node.type === "ExportNamedDeclaration") add(node.source?.value);
    else if (node.type === "VariableDeclarator")
      add(
        requiredBy(node.init),
        boundIdentifiers(node.id).map(({ name }) => name),
      );
    else add(moduleNamed(nameOfModule(node) ?? "")?.specifier);
  });
  return found;
}

export class OwnFile {
  readonly path: string;
  readonly unit: SourceUnit;
  /** How many imports the notebook had made when this text took the place of another. */
  readonly #replacedAt: number;
  #onDisk = { stamp: "", isSame: true };
  #contents: Contents | undefined;

  constructor(path: string, unit: SourceUnit) {
    const earlier = ownFiles.get(path);
    this.path = path;
    this.unit = unit;
    // A file that is loaded on first use is part of the latest import.
    const importsBefore = isModuleWork() ? importCount() : importCount() - 1;
    this.#replacedAt = !earlier ? -1 : earlier.unit.text === unit.text ? earlier.#replacedAt : importsBefore;
  }

  get contents(): Contents {
    return (this.#contents ??= this.#read());
  }

  /** Whether loading it now would give other code than the import `edition` got. */
  hasChangedSince(edition = Infinity): boolean {
    const stamp = stampOf(this.path);
    if (stamp !== this.#onDisk.stamp && stamp !== "") {
      // Node leaves the byte order mark in.
      this.#onDisk = { stamp, isSame: textOf(this.path)?.trimStart() === this.unit.text.trimStart() };
    }
    return !this.#onDisk.isSame || this.#replacedAt >= edition;
  }

  #read(): Contents {
    const program = parseUnit(this.unit);
    const contents: Contents = { files: [], packages: [], settings: [] };
    const mayBeSetting = (touch: Touch): boolean =>
      !touch.isDeferred && touch.result === "dropped" && touch.subject !== "changed";
    const touches = findTouches(program.body, "file").filter((touch) => mayBeSetting(touch) && holdsUnchecked(touch));
    for (const [specifier, names] of importsOf(program)) {
      const origin: Origin = { from: "import", specifier, referrer: this.path, path: [] };
      const file = fileOf(origin);
      if (file) contents.files.push(file);
      else contents.packages.push(specifier);
      const isOfModule = ({ names: [root] }: Touch): boolean =>
        names?.includes(root!) === true || moduleNamed(root!)?.specifier === specifier;
      const used = file ? [] : touches.filter(isOfModule);
      const settings = used.map((touch) => settingOfTouch(touch, { origin, value: undefined }));
      if (names?.length === 0) settings.push(settingOfImport(origin));
      contents.settings.push(...settings.filter((setting) => setting !== undefined));
    }
    return contents;
  }
}

/** The modules that a cell names, also in calls of `import` and `require`. */
export function modulesOfCell(unit: SourceUnit): Origin[] {
  const referrer = notebookFile();
  return importsOf(parseUnit(unit)).map(([specifier]) => ({ from: "import", specifier, referrer, path: [] }));
}

export function noteOwnFile(path: string, unit: SourceUnit): void {
  ownFiles.set(path, new OwnFile(path, unit));
}

export function filesThatSetUp(origin: Origin): string[] {
  const name = ownFiles.size > 0 ? packages.load().packageOf(origin) : undefined;
  const setsUp = ({ contents }: OwnFile): boolean => contents.settings.some((each) => each.packages.includes(name!));
  return name === undefined ? [] : [...ownFiles.values()].filter(setsUp).map(({ path }) => path);
}

export const findLoaded: NonNullable<Host["findLoaded"]> = (specifier, script, isRequired) => {
  if (isBuiltin(specifier)) return undefined;
  const referrer = isAbsolute(pathOf(script)) ? pathOf(script) : notebookFile();
  const origin: Origin = { from: isRequired ? "require" : "import", specifier, referrer, path: [] };
  const file = fileOf(origin);
  if (!file) return { origin, value: undefined };
  if (!isRequired) return importedFiles.get(file);
  const module = load.cache[file];
  return module?.loaded ? { origin: { ...origin, specifier: file }, value: module.exports as unknown } : undefined;
};

function fileOf({ specifier, referrer = "" }: Origin): string | undefined {
  const file = resolveFile(pathOf(specifier), pathOf(referrer), CONDITIONS);
  return file && isLocal(file) ? file : undefined;
}

/** Resolving reads the disk, and each call of a function has the same origins. */
const resolved = new WeakMap<Origin, string | undefined>();

/** The own files that another thread loads to get a value. */
export function filesBehind(origin: Origin): OwnFile[] {
  const isFile = (origin.from === "import" || origin.from === "require") && !isBuiltin(origin.specifier);
  if (!isFile || ownFiles.size === 0) return [];
  if (!resolved.get(origin)) resolved.set(origin, fileOf(origin));
  const paths = new Set([resolved.get(origin) ?? ""]);
  for (const path of paths) for (const next of ownFiles.get(path)?.contents.files ?? []) paths.add(next);
  return [...paths].flatMap((path) => ownFiles.get(path) ?? []);
}
