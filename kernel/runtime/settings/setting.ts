import {
  isObject,
  isUsersCode,
  memberOf,
  originalOf,
  packages,
  units,
  type Origin,
} from "../../../scheduler/embedding.ts";
import { isFunction } from "../../../scheduler/syntax/index.ts";
import { findTouchesOfCall, RESULT, type Touch } from "../../compiler/touches.ts";
import { meaningInNotebook, targetOf, type Meaning, type Suspect, type Target } from "./suspects.ts";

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
const SOUNDS_LIKE_USE =
  /^(debug|emit|error|fatal|fetch|find|flush|get|has|info|is|log|post|publish|request|search|send|trace|verbose|warn|write)(?![a-z])/;

/** Matches `text` where it is no part of a longer name. */
export function wholeWord(text: string): string {
  return `(?<![\\w$])${text.replace(/\W/g, "\\$&")}(?![\\w$])`;
}

/** To read a setting is not to make it. */
function patternOf({ names, isAssignment }: Touch): RegExp {
  const name = `(?<!\\.)${wholeWord(names.join("."))}`;
  return new RegExp(isAssignment ? `${name}(\\[.*\\])?\\s*[?|]*=(?!=)|assign\\W.*${name}` : name);
}

/** A plug-in sets up the packages that it depends on. Undefined for one of the user's files. */
export function settingOfImport(origin: Origin): Setting | undefined {
  const { packageOf, dependenciesOf } = packages.load();
  const name = packageOf(origin);
  if (name === undefined || name.startsWith("node ")) return undefined;
  const { specifier } = origin;
  return {
    statement: `import "${specifier}"`,
    pattern: new RegExp(wholeWord(specifier)),
    packages: [name, ...dependenciesOf(origin)],
  };
}

/** What one of the user's functions may hand out. */
function heldBy(fn: unknown): object[] {
  const variables = typeof fn === "function" && isUsersCode(fn) ? units.load().variablesOf(fn) : [];
  return variables.map(({ value }) => value).filter(isObject);
}

/** A function that is called by its own name is seldom changed by that. A method stands for the object that made it. */
function objectsChangedBy({ names, isAssignment }: Touch, root: unknown): WeakRef<object>[] {
  if (!isAssignment && (names.length === 1 || SOUNDS_LIKE_USE.test(names.at(-1)!))) return [];
  const values = [root];
  for (const name of names.slice(1, isAssignment ? -1 : undefined)) {
    if (name === RESULT) return heldBy(originalOf(values.at(-1))).map((value) => new WeakRef(value));
    values.push(memberOf(values.at(-1), name));
  }
  return values.filter(isObject).map((value) => new WeakRef(value));
}

/** Undefined for one of Node's own modules, which are called for their effects all the time. */
export function settingOfTouch(touch: Touch, { origin, value }: Meaning): Setting | undefined {
  const { names, isAssignment } = touch;
  const holder = isObject(value) ? value : undefined;
  const name = packages.load().packageOf(origin, holder);
  const isEnvironment = value === process.env || (value === process && names[1] === "env");
  if (isEnvironment || (name?.startsWith("node ") && !isAssignment)) return undefined;
  return {
    statement: names.join(".").replaceAll(`.${RESULT}`, RESULT) + (isAssignment ? " = ..." : "(...)"),
    pattern: patternOf(touch),
    packages: name === undefined ? [] : [name],
    holder: holder && new WeakRef(holder),
    objects: objectsChangedBy(touch, value),
  };
}

function settingsOfTouch(touch: Touch, target: Target, met: Set<unknown>): Setting[] {
  const settings = settingsBehind(touch, target, met);
  return target.isPlainUse ? settings.map((setting) => ({ ...setting, packages: [], holder: undefined })) : settings;
}

/** For `setUp(Decimal)` in a cell. */
function packageNamed(name: string): Meaning | undefined {
  const meaning = meaningInNotebook(name);
  return meaning?.origin && meaning;
}

/** A call of one of the user's functions stands for what that does. */
function settingsBehind(touch: Touch, target: Meaning, met: Set<unknown>): Setting[] {
  const callee = touch.isAssignment ? undefined : originalOf(touch.names.slice(1).reduce(memberOf, target.value));
  const own = settingOfTouch(touch, target);
  const settings = own ? [own] : [];
  if (typeof callee !== "function" || !isUsersCode(callee) || met.has(callee)) return settings;
  met.add(callee);
  const { parseFunction, variablesOf } = units.load();
  const node = parseFunction(Function.prototype.toString.call(callee))?.node;
  const variables = variablesOf(callee);
  const parameter = node && isFunction(node) && node.params[0]?.type === "Identifier" ? node.params[0].name : undefined;
  const meaningOf = (name: string): Meaning | undefined =>
    name === parameter && touch.subject && met.size === 1
      ? packageNamed(touch.subject)
      : variables.find((each) => each.name === name);
  for (const inner of node ? findTouchesOfCall(node) : []) {
    const innerTarget = targetOf(inner, meaningOf);
    for (const setting of innerTarget ? settingsOfTouch(inner, innerTarget, met) : [])
      settings.push({
        ...setting,
        statement: `${setting.statement} in ${touch.names.join(".")}`,
        through: new WeakRef(callee),
      });
  }
  return settings;
}

const known = new WeakMap<Suspect, Setting[]>();

/** For a suspect that has been pinned. */
export function settingsOf(suspect: Suspect): Setting[] {
  const { touch, target: { origin, value, isPlainUse } = {} } = suspect;
  if (!known.has(suspect)) {
    const found = touch
      ? settingsOfTouch(touch, { origin, value: value?.deref(), isPlainUse }, new Set())
      : [settingOfImport(origin!) ?? []].flat();
    known.set(suspect, found);
  }
  return known.get(suspect)!;
}
