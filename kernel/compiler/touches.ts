import type * as Oxc from "oxc-parser";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { Aliases, RESULT, type Way } from "./aliases.ts";
import { ITEM } from "./bindings.ts";
import { keyOf } from "./callees.ts";
import { deedOf, pathOf, SOUNDS_LIKE_SETTING, startOf, withoutWaiting, type Deed } from "./deeds.ts";

/** A statement that may change a setting of a package: it assigns into a variable, or calls it and drops the result. */
export interface Touch extends Way, Pick<Deed, "statement" | "isAssignment" | "subject" | "hasOthers"> {
  /** Set if its way was traced through other variables, and is not the one that is written, as `dayjs.extend` is. */
  isAlias: boolean;
  /** What each of its arguments may be. */
  passes: Way[][];
  /** Whether its value is the cell's result. */
  isShown: boolean;
  /** Whether it stands in a function. */
  isDeferred: boolean;
}

/** A method of an object that a package has made, such as a store or an index, may change it whatever it is given. */
export const SOUNDS_LIKE_CHANGE =
  /^(add|change|clear|delete|dispatch|insert|load|on|push|put|register|remove|replace|reset|set|update|use)(?![a-z])/;

/** These are settings even if their result is kept. Others, such as `setHours`, often make a new value. */
const IS_SETTING =
  /^(init(iali[sz]e)?|seed|config(ure)?|use|locale|(register|set(Default|Global|Options|Config|Locale))\w*)$/;

/** As `Decimal.set`, or that of a module. An instance's `set` often makes a new value. */
const SETS_CLASS = /^([A-Z][a-z]\w*|(import|require)\("[^"]*"\)(\.default|\.[A-Z][a-z]\w*)?)\.set\(\.\.\.\)$/;

/** The function that a call runs for its effects: one that is called in place, or given to `forEach` or the like. */
function functionRunBy(node: Node): Node | undefined {
  if (node.type !== "CallExpression") return undefined;
  const callee = withoutParentheses(node.callee);
  const method = callee.type === "MemberExpression" ? keyOf(callee) : undefined;
  // With more arguments, `map` may be that of a caller.
  const runsOnly = (method === ".then" || method === ".map") && node.arguments.length === 1;
  const candidate = method === ".forEach" || runsOnly ? node.arguments.at(-1) : callee;
  return candidate && isFunction(candidate) ? candidate : undefined;
}

class Search {
  readonly touches: Touch[] = [];
  readonly #aliases: Aliases;
  readonly #shown: Node | undefined;
  /** The functions that have been searched as part of a statement that runs them. */
  readonly #done = new Set<Node>();

  constructor(aliases: Aliases, shown?: Node) {
    this.#aliases = aliases;
    this.#shown = shown;
  }

  inStatement(root: Node, isDeferred: boolean): void {
    walk(root, (node) => {
      if (node.type === "ExpressionStatement") this.#inDropped(node.expression, isDeferred, node === this.#shown);
      if (node.type === "VariableDeclarator" && node.init) this.#inKept(node.init, isDeferred);
      if (node.type === "MemberExpression") this.#inKept(node.object, isDeferred);
      if (node.type === "CallExpression") for (const each of node.arguments) this.#inKept(each, isDeferred);
      if (this.#done.has(node)) return false;
      if (isDeferred || !isFunction(node)) return true;
      this.inStatement(node, true);
      return false;
    });
  }

  /** For one that is called, and whose result is dropped. */
  inFunction(fn: Node): void {
    if (!isFunction(fn) || !fn.body || this.#done.has(fn)) return;
    this.#done.add(fn);
    const last = fn.body.type === "BlockStatement" ? fn.body.body.at(-1) : undefined;
    const result = last?.type === "ReturnStatement" ? last.argument : fn.body;
    const deed = result ? deedOf(withoutWaiting(result)) : undefined;
    // Most functions are written for their result, even if this call has no use for it.
    if (deed && (deed.isAssignment || SOUNDS_LIKE_SETTING.test(deed.lastName))) this.#add(deed, false, false);
    this.inStatement(fn.body, false);
  }

  #inKept(expression: Node, isDeferred: boolean): void {
    const node = withoutWaiting(expression);
    // With no arguments it reads the setting.
    const mayBeSetting = node.type === "CallExpression" && node.arguments.length > 0;
    const deed = mayBeSetting && node.callee.type === "MemberExpression" ? deedOf(node) : undefined;
    if (!deed) return;
    const setsClass = !deed.hasOthers && SETS_CLASS.test(deed.statement);
    if (setsClass || IS_SETTING.test(deed.lastName)) this.#add(deed, false, isDeferred);
  }

  #inDropped(expression: Node, isDeferred: boolean, isShown: boolean): void {
    const node = withoutWaiting(expression);
    const deed = deedOf(node);
    if (deed) this.#add(deed, isShown, isDeferred);
    const fn = functionRunBy(node);
    if (fn) return this.#inRun(fn, isDeferred, keyOf((node as Oxc.CallExpression).callee));
    if (node.type !== "CallExpression" || isDeferred) return;
    for (const local of this.#aliases.functionsBehind(node.callee)) this.inFunction(local);
  }

  #inRun(fn: Node, isDeferred: boolean, method: string | undefined): void {
    if (!isFunction(fn) || !fn.body) return;
    // These two are given functions that are written for their result.
    if (method === ".then" || method === ".map") return isDeferred ? undefined : this.inFunction(fn);
    this.#inDropped(fn.body, isDeferred, false);
    this.inStatement(fn.body, isDeferred);
    this.#done.add(fn);
  }

  #add(deed: Deed, isShown: boolean, isDeferred: boolean): void {
    const { statement, isAssignment, subject, hasOthers } = deed;
    const direct = this.#namesOfOuter(deed.path);
    const passes = isDeferred ? [] : deed.args.map((argument) => this.#aliases.waysTo(argument));
    const common = { statement, isAssignment, subject, hasOthers, passes, isShown, isDeferred };
    if (direct) this.touches.push({ ...common, names: direct, isGuess: false, isAlias: false });
    if (isDeferred) return;
    for (const { names, isGuess } of this.#aliases.waysTo(deed.target)) {
      const isDirect = names.join() === direct?.join() && !names.includes(RESULT);
      // A guess is checked by the member that it ends in.
      if (isDirect || (isGuess && deed.lastName === ITEM)) continue;
      const isIntoItem = isAssignment && names.at(-1) === ITEM && deed.statement.endsWith("] = ...");
      this.touches.push({ ...common, names: isIntoItem ? names.slice(0, -1) : names, isGuess, isAlias: true });
    }
  }

  /** A block's own variable may have the name of an import. */
  #namesOfOuter(path: Node | undefined): string[] | undefined {
    const start = path && startOf(path);
    return start?.type === "Identifier" && this.#aliases.isOuter(start) ? pathOf(path!) : undefined;
  }
}

/** `shown` is the statement whose value is the cell's result. */
export function findTouches(statements: Node[], kind: "cell" | "file", shown?: Node): Touch[] {
  const search = new Search(new Aliases(statements, kind), shown);
  for (const statement of statements) search.inStatement(statement, false);
  return search.touches;
}

function functionIn(node: Node): Node {
  return node.type === "Property" ? node.value : node;
}

/** Those that calling the function or the method runs, if its result is dropped. */
export function findTouchesOfCall(fn: Node): Touch[] {
  const search = new Search(new Aliases([functionIn(fn)], "function"));
  search.inFunction(functionIn(fn));
  return search.touches.filter(({ isDeferred }) => !isDeferred);
}

/** What `keys` may lead to from the result of the function or the method. */
export function findWaysToResult(fn: Node, keys: string[]): Way[] {
  return new Aliases([functionIn(fn)], "function").waysTo(functionIn(fn), [RESULT, ...keys]);
}
