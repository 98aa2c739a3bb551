import type * as Oxc from "oxc-parser";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { Aliases, INSTANCE, methodOf, RESULT, resultsOf, type Way } from "./aliases.ts";
import { ITEM } from "./bindings.ts";
import { keyOf, namesOf } from "./callees.ts";
import {
  callOf,
  deedsOf,
  isPlainUse,
  pathOf,
  SOUNDS_LIKE_SETTING,
  startOf,
  withoutWaiting,
  type Deed,
} from "./deeds.ts";

/**
 * What a value is for. It is "shown" if it is the cell's result, which may or may not be wanted, and "returned" if it is
 * that of a function whose caller drops it.
 */
export type Purpose = "dropped" | "shown" | "returned" | "kept";

/** A statement that may change a setting of a package, by itself or through a function that it calls. */
export interface Touch extends Way, Pick<Deed, "kind" | "statement" | "subject"> {
  /** Set if its way was traced through other variables, and is not the one that is written, as `dayjs.extend` is. */
  isAlias: boolean;
  /** What each of its arguments may be. */
  passes: Way[][];
  result: Purpose;
  /** Whether it stands in a function. */
  isDeferred: boolean;
}

/** A method of an object that a package has made, such as a store or an index, may change it whatever it is given. */
export const SOUNDS_LIKE_CHANGE =
  /^(add|change|clear|delete|dispatch|insert|load|merge|on|push|put|register|remove|replace|reset|set|update|use)(?![a-z])/;

/** These are settings even if their result is kept. Others, such as `setHours`, often make a new value. */
const IS_SETTING =
  /^(init(iali[sz]e)?|seed|config(ure)?|use|locale|(register|change[A-Z]|set(Default|Global|Options|Config|Locale))\w*)$/;

/** As `Decimal.set`, or that of a module. An instance's `set` often makes a new value. */
const SETS_CLASS = /^([A-Z][a-z]\w*|(import|require)\("[^"]*"\)(\.default|\.[A-Z][a-z]\w*)?)\.set\(\.\.\.\)$/;

/** The methods of lists and promises that call their first argument on this thread. */
const RUNS_CALLBACK = /^\.(catch|every|filter|finally|find|flatMap|forEach|map|reduce|some|then)$/;

/** A cell of generated data may have the same call thousands of times. */
const MOST_ALIKE = 8;

/** With no arguments it would read the setting. */
function isSettingByName({ target, args, statement, lastName }: Deed): boolean {
  if (args.length === 0 || target.type !== "MemberExpression") return false;
  return IS_SETTING.test(lastName) || (args.length === 1 && SETS_CLASS.test(statement));
}

/** The expressions that give `node` its value, and so are for the same purpose. */
function partsOf(node: Node): Node[] {
  if (node.type === "LogicalExpression") return [node.right];
  if (node.type === "ConditionalExpression") return [node.consequent, node.alternate];
  if (node.type === "SequenceExpression") return node.expressions.slice(-1);
  if (node.type === "ArrayExpression") return node.elements.filter((item) => item !== null);
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return [];
  if (namesOf(node.callee)?.[0] === "Promise") return node.arguments;
  return /^\.(catch|finally)$/.test(keyOf(node.callee) ?? "") ? [node.callee.object] : [];
}

/** Goes through the code that runs, and apart from that through the functions that are only written down. */
class Search {
  readonly touches: Touch[] = [];
  readonly #aliases: Aliases;
  readonly #shown: Node | undefined;
  /** Of the expressions whose value is not kept. */
  readonly #purposes = new Map<Node, Purpose>();
  /** The functions that have been searched as part of a statement that runs them. */
  readonly #done = new Set<Node>();
  /** Those whose constructor has been searched, in which `this.name()` is looked up. */
  readonly #classes = new Set<Oxc.Class>();
  readonly #keptCalls = new Map<string, number>();

  constructor(aliases: Aliases, shown?: Node) {
    this.#aliases = aliases;
    this.#shown = shown;
  }

  inCode(root: Node, isDeferred: boolean): void {
    walk(root, (node) => {
      if (this.#done.has(node)) return false;
      if (isFunction(node) && !isDeferred) {
        this.inCode(node, true);
        return false;
      }
      this.#notePurposes(node);
      const purpose = this.#purposes.get(node) ?? "kept";
      for (const deed of deedsOf(node)) this.#add(deed, this.#purposeOf(deed, node, purpose), isDeferred);
      if (!isDeferred && (node.type === "CallExpression" || node.type === "NewExpression")) this.#inCall(node, purpose);
      return true;
    });
  }

  /** For a function that is called, or a class that is constructed. */
  inCallee(callee: Node | undefined, purpose: Purpose): void {
    if (callee?.type === "ClassDeclaration" || callee?.type === "ClassExpression") {
      this.#classes.add(callee);
      return this.inCallee(methodOf(callee, ".constructor"), "kept");
    }
    if (!callee || !isFunction(callee) || !callee.body || this.#done.has(callee)) return;
    this.#done.add(callee);
    for (const result of purpose === "kept" ? [] : resultsOf(callee)) this.#mark(result, "returned");
    this.inCode(callee.body, false);
  }

  #mark(expression: Node, purpose: Purpose): void {
    const node = withoutWaiting(expression);
    if (!this.#purposes.has(node)) this.#purposes.set(node, purpose);
    for (const part of partsOf(node)) this.#mark(part, purpose);
  }

  #notePurposes(node: Node): void {
    if (node.type === "ExpressionStatement") this.#mark(node.expression, node === this.#shown ? "shown" : "dropped");
    if (node.type === "SequenceExpression")
      for (const each of node.expressions.slice(0, -1)) this.#mark(each, "dropped");
  }

  #purposeOf(deed: Deed, node: Node, written: Purpose): Purpose {
    if (node.type === "AssignmentExpression") return "dropped";
    if (deed.kind !== "call") return written === "returned" ? "dropped" : written;
    if (node.type === "NewExpression" || isPlainUse(deed)) return "kept";
    // Most functions are written for their result, even if one call has no use for it.
    const isSetting =
      written === "returned" ? SOUNDS_LIKE_SETTING.test(deed.lastName) : written === "kept" && isSettingByName(deed);
    return isSetting ? "dropped" : written;
  }

  #inCall({ callee, arguments: [first] }: Oxc.CallExpression | Oxc.NewExpression, purpose: Purpose): void {
    for (const local of this.#aliases.functionsBehind(callee)) this.inCallee(local, purpose);
    if (callee.type !== "MemberExpression") return;
    const key = keyOf(callee);
    if (callee.object.type === "ThisExpression")
      for (const each of this.#classes) this.inCallee(methodOf(each, key), purpose);
    if (first && RUNS_CALLBACK.test(key ?? "")) this.#inCallback(withoutParentheses(first), callee, purpose);
  }

  #inCallback(callback: Node, method: Oxc.MemberExpression, purpose: Purpose): void {
    const isForEach = keyOf(method) === ".forEach";
    if (isForEach && isFunction(callback) && callback.body) this.#mark(callback.body, "dropped");
    for (const local of this.#aliases.functionsBehind(callback)) this.inCallee(local, isForEach ? "dropped" : purpose);
    if (!namesOf(callback)) return;
    // As in `plugins.forEach(dayjs.extend)` or `rows.map(clean)`.
    const passes = [this.#aliases.waysTo(method.object, keyOf(method) === ".then" ? [] : [ITEM])];
    this.#add(callOf(callback, []), isForEach ? "dropped" : "kept", false, passes);
  }

  #add(deed: Deed, result: Purpose, isDeferred: boolean, given?: Way[][]): void {
    const { kind, statement, subject } = deed;
    if (result === "kept" && (kind !== "call" || isDeferred || this.#hasEnoughOf(statement))) return;
    const passes = given ?? (isDeferred ? [] : deed.args.map((argument) => this.#aliases.waysTo(argument)));
    const common = { kind, statement, subject, passes, result, isDeferred };
    const direct = this.#namesOfOuter(deed.path);
    if (direct) this.touches.push({ ...common, names: direct, isGuess: false, isAlias: false });
    if (isDeferred) return;
    for (const way of this.#aliases.waysTo(deed.target)) {
      const isDirect = way.names.join() === direct?.join() && !way.names.includes(RESULT);
      const touch = isDirect ? undefined : asAlias({ ...common, ...way, isAlias: true }, deed);
      if (touch) this.touches.push(touch);
    }
  }

  #hasEnoughOf(statement: string): boolean {
    const count = (this.#keptCalls.get(statement) ?? 0) + 1;
    this.#keptCalls.set(statement, count);
    return count > MOST_ALIKE;
  }

  /** A block's own variable may have the name of an import. */
  #namesOfOuter(path: Node | undefined): string[] | undefined {
    const start = path && startOf(path);
    return start?.type === "Identifier" && this.#aliases.isOuter(start) ? pathOf(path!) : undefined;
  }
}

/** Undefined if the way says too little. */
function asAlias(touch: Touch, { lastName }: Deed): Touch | undefined {
  const { names, isGuess, kind, statement } = touch;
  // What is done to an instance is no setting, but its method may make one.
  const isOfInstance = (names[0] === "this" && names.length <= 2) || names.at(-2) === INSTANCE;
  if (isOfInstance) return kind === "call" && !isGuess ? { ...touch, result: "kept" } : undefined;
  if (touch.result === "kept") return isGuess || names.includes(RESULT) ? undefined : touch;
  // A guess is checked by the member that it ends in.
  if (isGuess && lastName === ITEM) return undefined;
  const isIntoItem = kind === "assignment" && names.at(-1) === ITEM && statement.endsWith("] = ...");
  return isIntoItem ? { ...touch, names: names.slice(0, -1) } : touch;
}

/** `shown` is the statement whose value is the cell's result. */
export function findTouches(statements: Node[], kind: "cell" | "file", shown?: Node): Touch[] {
  const search = new Search(new Aliases(statements, kind), shown);
  for (const statement of statements) search.inCode(statement, false);
  return search.touches;
}

function functionIn(node: Node): Node {
  return node.type === "Property" ? node.value : node;
}

/** Those that calling the function or the method runs, or constructing the class. */
export function findTouchesOfCall(fn: Node, result: Purpose): Touch[] {
  const search = new Search(new Aliases([functionIn(fn)], "function"));
  search.inCallee(functionIn(fn), result);
  return search.touches.filter(({ isDeferred }) => !isDeferred);
}

/** What `keys` may lead to from the result of the function or the method. */
export function findWaysToResult(fn: Node, keys: string[]): Way[] {
  return new Aliases([functionIn(fn)], "function").waysTo(functionIn(fn), [RESULT, ...keys]);
}
