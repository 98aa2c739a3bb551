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
import { findTouchesOfCall, type Touch } from "../../compiler/touches.ts";
import { meaningInNotebook, targetOf, type Meaning, type Suspect, type Target } from "./suspects.ts";
import { following, followingIn, type Follow } from "./ways.ts";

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
function patternOf({ names, statement, isAssignment, isAlias }: Touch): RegExp {
  const spellings = [wholeWord(names.join("."))];
  if (isAlias) spellings.push(wholeWord(statement.replace(/(\(\.\.\.\)| = \.\.\.)$/, "")));
  // A task has a name of its own for what is only known here as an item or a module.
  const isNameless = names[0] === ITEM || moduleNamed(names[0]!) !== undefined;
  if (isNameless && names.length > 1) spellings.push(`\\b[A-Z]\\w*\\.${wholeWord(names.at(-1)!)}`);
  const name = `(?<!\\.)(?:${spellings.join("|")})`;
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
  const { names, isAssignment } = touch;
  const holder = isObject(value) ? value : undefined;
  const name = packageAlong(names, { origin, value });
  const isEnvironment = value === process.env || (value === process && names[1] === "env");
  if (isEnvironment || (name?.startsWith("node ") && !isAssignment)) return undefined;
  return {
    statement: touch.statement,
    pattern: patternOf(touch),
    packages: name === undefined ? [] : [name],
    holder: holder && new WeakRef(holder),
    objects: objectsChangedBy(touch, value),
  };
}

/** How to look up what the code around a touch names. */
interface Surroundings {
  follow: Follow;
  /** The user's functions that have been read. */
  met: Set<unknown>;
}

function settingsOfTouch(touch: Touch, target: Target, around: Surroundings): Setting[] {
  const own = settingOfTouch(touch, target);
  const settings = [...(own ? [own] : []), ...settingsBehind(touch, target, around)];
  return target.isPlainUse ? settings.map((setting) => ({ ...setting, packages: [], holder: undefined })) : settings;
}

/** The touches that one stands for, each with what it begins at. */
export function targetsOf(touch: Touch, follow: Follow): [Touch, Target][] {
  const valueNamed = (name: string): Meaning | undefined => follow({ names: [name], isGuess: false })[0]?.start;
  const subject = touch.subject === undefined ? undefined : valueNamed(touch.subject)?.value;
  const places = touch.isAlias ? follow(touch) : [{ names: touch.names, start: valueNamed(touch.names[0]!) }];
  return places.flatMap(({ names, start }): [Touch, Target][] => {
    const placed = { ...touch, names };
    const target = targetOf(placed, start, subject);
    return target ? [[placed, target]] : [];
  });
}

/** A call of one of the user's functions stands for what that does. */
function settingsBehind(touch: Touch, target: Meaning, { follow: followOutside, met }: Surroundings): Setting[] {
  const callee = touch.isAssignment ? undefined : originalOf(touch.names.slice(1).reduce(memberOf, target.value));
  if (typeof callee !== "function" || !isUsersCode(callee) || met.has(callee)) return [];
  met.add(callee);
  const node = units.load().parseFunction(Function.prototype.toString.call(callee))?.node;
  const follow = followingIn(callee, (index, { names, isGuess }) =>
    (touch.passes[index] ?? []).flatMap((passed) =>
      followOutside({ names: [...passed.names, ...names.slice(1)], isGuess: isGuess || passed.isGuess }),
    ),
  );
  const inner = (node ? findTouchesOfCall(node) : []).flatMap((each) => targetsOf(each, follow));
  const settings = inner.flatMap(([placed, start]) => settingsOfTouch(placed, start, { follow, met }));
  const name = touch.statement.replace(/\(\.\.\.\)$/, "");
  const through = new WeakRef(callee);
  return settings.map((setting) => ({ ...setting, statement: `${setting.statement} in ${name}`, through }));
}

function settingsOfPinned(touch: Touch, pinned: Target): Setting[] {
  const follow = following((name) => (name === touch.names[0] ? pinned : meaningInNotebook(name)));
  const targets: [Touch, Target][] = touch.isAlias ? targetsOf(touch, follow) : [[touch, pinned]];
  return targets.flatMap(([placed, target]) => {
    const isPlainUse = target.isPlainUse || pinned.isPlainUse;
    return settingsOfTouch(placed, { ...target, isPlainUse }, { follow, met: new Set() });
  });
}

const known = new WeakMap<Suspect, Setting[]>();

/** For a suspect that has been pinned. */
export function settingsOf(suspect: Suspect): Setting[] {
  const { touch, target: { origin, value, isPlainUse } = {} } = suspect;
  if (!known.has(suspect)) {
    const found = touch
      ? settingsOfPinned(touch, { origin, value: value?.deref(), isPlainUse })
      : [settingOfImport(origin!) ?? []].flat();
    known.set(suspect, found);
  }
  return known.get(suspect)!;
}
