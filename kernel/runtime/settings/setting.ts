import {
  isObject,
  isUsersCode,
  memberOf,
  originalOf,
  packages,
  units,
  type Origin,
} from "../../../scheduler/embedding.ts";
import { moduleNamed, RESULT } from "../../compiler/aliases.ts";
import { ITEM } from "../../compiler/bindings.ts";
import type { Touch } from "../../compiler/touches.ts";
import type { Meaning } from "./meanings.ts";

/** A statement that may have changed a setting. */
export interface Setting {
  /** How a warning shows it. */
  statement: string;
  /** Finds it in the source of a task that makes the setting itself. */
  pattern: RegExp;
  /** Whose setting it would be. */
  packages: string[];
  /** What it calls or assigns into, which a package may have handed out. */
  holder?: WeakRef<object> | undefined;
  /** All the objects that it may change, from that one on. */
  objects?: WeakRef<object>[];
  /** The user's function through which a cell ran it. */
  through?: WeakRef<object>;
}

/** Such a call reads from an object or sends something out, and leaves it as it was. */
export const SOUNDS_LIKE_USE =
  /^(debug|emit|error|fatal|fetch|find|flush|get|has|info|is|log|post|publish|request|search|send|trace|verbose|warn|write)(?![a-z])/;

/** Matches `text` where it is no part of a longer name. */
export function wholeWord(text: string): string {
  return `(?<![\\w$])${text.replace(/\W/g, "\\$&")}(?![\\w$])`;
}

/** To read a setting is not to make it. */
function patternOf({ names, statement, kind, isAlias }: Touch): RegExp {
  const spellings = [wholeWord(names.join("."))];
  if (isAlias) spellings.push(wholeWord(statement.replace(/(\(\.\.\.\)| = \.\.\.)$/, "")));
  // A task has a name of its own for what is only known here as an item or a module.
  const isNameless = names[0] === ITEM || moduleNamed(names[0]!) !== undefined;
  if (isNameless && names.length > 1) spellings.push(`\\b[A-Z]\\w*\\.${wholeWord(names.at(-1)!)}`);
  const name = `(?<!\\.)(?:${spellings.join("|")})`;
  if (kind !== "assignment") return new RegExp(name);
  return new RegExp(
    `${name}(\\[.*\\])?\\s*[?|]*=(?!=)|assign\\W.*${name}|(defaults|define|merge|set)\\w*\\(\\s*${name}\\s*,`,
  );
}

/** A plug-in sets up the packages that it depends on. Undefined for one of the user's files. */
export function settingOfImport(origin: Origin, written = origin.specifier): Setting | undefined {
  const { packageOf, dependenciesOf } = packages.load();
  const name = packageOf(origin);
  if (name === undefined || name.startsWith("node ")) return undefined;
  return {
    statement: `import "${written}"`,
    pattern: new RegExp(wholeWord(origin.specifier) + (written === origin.specifier ? "" : "/")),
    packages: [name, ...dependenciesOf(origin)],
  };
}

/** What one of the user's functions may hand out. */
function heldBy(fn: unknown): object[] {
  const variables = typeof fn === "function" && isUsersCode(fn) ? units.load().variablesOf(fn) : [];
  return variables.map(({ value }) => value).filter(isObject);
}

/** A function that is called by its own name is seldom changed by that. A method stands for the object that made it. */
function objectsChangedBy({ names, kind }: Touch, root: unknown): WeakRef<object>[] {
  const isAssignment = kind === "assignment";
  if (!isAssignment && (names.length === 1 || SOUNDS_LIKE_USE.test(names.at(-1)!))) return [];
  const values = [root];
  for (const name of names.slice(1, isAssignment ? -1 : undefined)) {
    if (name === RESULT) return heldBy(originalOf(values.at(-1))).map((value) => new WeakRef(value));
    values.push(memberOf(values.at(-1), name));
  }
  return values.filter(isObject).map((value) => new WeakRef(value));
}

/** The first package on the way, which may begin at an object of the user's, as in `libraries.big.DP`. */
function packageAlong(names: string[], { origin, value }: Meaning): string | undefined {
  const { packageOf } = packages.load();
  let holder = value;
  let name = packageOf(origin, isObject(holder) ? holder : undefined);
  for (const key of names.slice(1, -1)) {
    holder = memberOf(holder, key);
    if (isObject(holder)) name ??= packageOf(undefined, holder);
  }
  return name;
}

/** Undefined for one of Node's own modules, which are called for their effects all the time. */
export function settingOfTouch(touch: Touch, { origin, value }: Meaning): Setting | undefined {
  const { names, kind } = touch;
  if (kind === "load") return origin && settingOfImport(origin, moduleNamed(names[0]!)?.written);
  const holder = isObject(value) ? value : undefined;
  const name = packageAlong(names, { origin, value });
  const isEnvironment = value === process.env || (value === process && names[1] === "env");
  if (isEnvironment || (name?.startsWith("node ") && kind === "call")) return undefined;
  return {
    statement: touch.statement,
    pattern: patternOf(touch),
    packages: name === undefined ? [] : [name],
    holder: holder && new WeakRef(holder),
    objects: objectsChangedBy(touch, value),
  };
}
