import type * as Oxc from "oxc-parser";
import { isFunction, isRequireCall, walk, type Node } from "../../scheduler/syntax/index.ts";
import { Bindings, ITEM, keyOfMember, type CodeKind, type Flow } from "./bindings.ts";
import { keyOfFunction } from "./callees.ts";

// What an expression may stand for, as a way from a variable that outlives the code, or from a module. In
// `for (const each of [Big, Decimal]) each.set(...)`, `each.set` is `Big.set` or `Decimal.set`.

/** Stands in a way for the result of a call, as in `client().defaults.timeout`. */
export const RESULT = "()";

/** Stands in a way for an instance of the class before it, whose methods are found there. */
export const INSTANCE = "prototype";

export interface Way {
  /** A variable, a module or an argument, and then the keys that lead on from it. */
  names: string[];
  /** Set if it goes through a call, which need not give what it was given. */
  isGuess: boolean;
}

/** Bounds the work for one expression. */
const MOST_STEPS = 200;
const LONGEST_WAY = 8;

/** Of one that is put together, as `moment/locale/${name}` is, only the package is known. */
function specifierOf(node: Node | undefined): string | undefined {
  if (node?.type === "Literal") return String(node.value);
  if (node?.type === "BinaryExpression") return packageIn(specifierOf(node.left) ?? "");
  if (node?.type !== "TemplateLiteral") return undefined;
  const start = node.quasis[0]!.value.raw;
  return node.expressions.length === 0 ? start : packageIn(start);
}

function packageIn(start: string): string | undefined {
  const [folder] = /^(@[^/]+\/)?\w[^/]*\//.exec(start) ?? [];
  return folder && `${folder}...`;
}

/** How a way names the module that `import()` or `require` gives. */
export function nameOfModule(node: Node): string | undefined {
  const isRequire = isRequireCall(node);
  const source = isRequire ? node.arguments[0] : node.type === "ImportExpression" ? node.source : undefined;
  const specifier = specifierOf(source);
  return specifier && `${isRequire ? "require" : "import"}(${JSON.stringify(specifier)})`;
}

export function moduleNamed(name: string): { specifier: string; written: string; isRequired: boolean } | undefined {
  const [, loader, quoted] = /^(import|require)\((".*")\)$/.exec(name) ?? [];
  if (!quoted) return undefined;
  const written = JSON.parse(quoted) as string;
  return { specifier: written.replace(/\/\.\.\.$/, ""), written, isRequired: loader === "require" };
}

/** For a way that begins at a parameter of the function that was searched. */
export function argumentNamed(name: string): number | undefined {
  return /^\d+$/.test(name) ? Number(name) : undefined;
}

export function resultsOf({ body }: Oxc.Function | Oxc.ArrowFunctionExpression): Node[] {
  if (body?.type !== "BlockStatement") return body ? [body] : [];
  const results: Node[] = [];
  walk(body, (node) => {
    if (node.type === "ReturnStatement" && node.argument) results.push(node.argument);
    return !isFunction(node);
  });
  return results;
}

/** `key` has a dot before it. */
export function methodOf({ body }: Oxc.Class, key: string | undefined): Node | undefined {
  const named = body.body.find((member) => "value" in member && keyOfFunction(member, member) === key);
  return (named && "value" in named && named.value) || undefined;
}

/** The expressions whose value `node` may have as it is. */
function branchesOf(node: Node): Node[] {
  switch (node.type) {
    case "AwaitExpression":
      return [node.argument];
    case "ConditionalExpression":
      return [node.consequent, node.alternate];
    case "LogicalExpression":
      return [node.left, node.right];
    case "SequenceExpression":
      return node.expressions.slice(-1);
    case "AssignmentExpression":
      return [node.right];
    default:
      // Brackets, an optional chain, and TypeScript's `as` and `!`.
      return "expression" in node && typeof node.expression === "object" && node.expression ? [node.expression] : [];
  }
}

/** One item of an item is as good as an item, since the search for it goes deep. */
function joined(first: string[], rest: string[]): string[] {
  return [...first, ...rest].filter((key, index, keys) => key !== ITEM || keys[index - 1] !== ITEM);
}

/** Follows one expression back to where its value may come from. `keys` are those that are then taken from it. */
class Trace {
  readonly ways = new Map<string, Way>();
  readonly functions = new Set<Node>();
  readonly #bindings: Bindings;
  #steps = 0;

  constructor(bindings: Bindings) {
    this.#bindings = bindings;
  }

  follow(node: Node, keys: string[], isGuess: boolean): void {
    if (++this.#steps > MOST_STEPS || keys.length > LONGEST_WAY) return;
    const module = nameOfModule(node);
    if (module) this.#arrive(module, keys, isGuess);
    else if (node.type === "Identifier") this.#followName(node, keys, isGuess);
    else if (node.type === "ThisExpression") this.#arrive("this", keys, isGuess);
    else if (node.type === "ClassDeclaration" || node.type === "ClassExpression") this.#followClass(node, keys);
    else if (node.type === "MemberExpression")
      this.follow(node.object, joined([keyOfMember(node.property, node.computed)], keys), isGuess);
    else if (node.type === "ArrayExpression" || node.type === "ObjectExpression") this.#lookInto(node, keys, isGuess);
    else if (node.type === "CallExpression" || node.type === "NewExpression") this.#followCall(node, keys, isGuess);
    else if (isFunction(node)) this.#followFunction(node, keys, isGuess);
    else for (const branch of branchesOf(node)) this.follow(branch, keys, isGuess);
  }

  #arrive(root: string, keys: string[], isGuess: boolean): void {
    const names = [root, ...keys];
    const known = this.ways.get(names.join());
    this.ways.set(names.join(), { names, isGuess: isGuess && known?.isGuess !== false });
  }

  #followName(identifier: Node & { name: string }, keys: string[], isGuess: boolean): void {
    const { isOuter, flows } = this.#bindings.lookUp(identifier);
    if (isOuter) this.#arrive(identifier.name, keys, isGuess);
    for (const flow of flows.slice(0, MOST_STEPS)) this.#followFlow(flow, keys, isGuess);
  }

  #followFlow({ source, keys: taken, isGuess: mayBeOther }: Flow, keys: string[], isGuess: boolean): void {
    if (typeof source === "number") this.#arrive(String(source), joined(taken, keys), isGuess);
    else this.follow(source, joined(taken, keys), isGuess || mayBeOther === true);
  }

  #lookInto(literal: Oxc.ArrayExpression | Oxc.ObjectExpression, keys: string[], isGuess: boolean): void {
    const [key, ...rest] = keys;
    const members: (Node | null)[] = literal.type === "ArrayExpression" ? literal.elements : literal.properties;
    for (const member of members.slice(0, MOST_STEPS)) {
      if (member?.type === "SpreadElement") this.follow(member.argument, keys, isGuess);
      else if (member) {
        const value = member.type === "Property" ? member.value : member;
        const name = member.type === "Property" ? keyOfMember(member.key, member.computed) : ITEM;
        if (key === ITEM || key === name) this.follow(value, rest, isGuess);
        if (key === ITEM && value.type === "ArrayExpression") this.follow(value, keys, isGuess);
      }
    }
  }

  /** It may give what its function returns, or what it was given or called on, or an item of that. */
  #followCall(call: Oxc.CallExpression | Oxc.NewExpression, keys: string[], isGuess: boolean): void {
    const { callee } = call;
    if (call.type === "CallExpression") this.follow(callee, [RESULT, ...keys], isGuess);
    else if (keys.length === 1) this.follow(callee, [INSTANCE, ...keys], isGuess);
    if (callee.type === "MemberExpression") this.follow(callee.object, joined([ITEM], keys), true);
    for (const argument of call.arguments) {
      const isCallback = isFunction(argument);
      const value = argument.type === "SpreadElement" ? argument.argument : argument;
      this.follow(value, isCallback ? [RESULT, ...keys.slice(keys[0] === ITEM ? 1 : 0)] : keys, true);
      if (!isCallback && keys[0] !== ITEM) this.follow(value, [ITEM, ...keys], true);
    }
  }

  #followClass(node: Oxc.Class, keys: string[]): void {
    if (keys.length === 0) this.functions.add(node);
    const method = keys.length > 0 ? methodOf(node, `.${keys.at(-1)}`) : undefined;
    if (method) this.functions.add(method);
  }

  #followFunction(fn: Oxc.Function | Oxc.ArrowFunctionExpression, keys: string[], isGuess: boolean): void {
    if (keys.length === 0) this.functions.add(fn);
    if (keys[0] === RESULT) for (const result of resultsOf(fn)) this.follow(result, keys.slice(1), isGuess);
  }
}

export class Aliases {
  readonly #roots: Node[];
  readonly #kind: CodeKind;
  #found: Bindings | undefined;

  constructor(roots: Node[], kind: CodeKind) {
    this.#roots = roots;
    this.#kind = kind;
  }

  /** Many small cells never ask. */
  get #bindings(): Bindings {
    return (this.#found ??= new Bindings(this.#roots, this.#kind));
  }

  /** Whether the identifier is a variable that outlives the code. */
  isOuter(identifier: Node & { name: string }): boolean {
    return this.#bindings.lookUp(identifier).isOuter;
  }

  waysTo(node: Node, keys: string[] = []): Way[] {
    return [...this.#trace(node, keys).ways.values()];
  }

  /** The functions and classes that are written in the code, and that `callee` may be. */
  functionsBehind(callee: Node): Node[] {
    return [...this.#trace(callee, []).functions];
  }

  #trace(node: Node, keys: string[]): Trace {
    const trace = new Trace(this.#bindings);
    trace.follow(node, keys, false);
    return trace;
  }
}
