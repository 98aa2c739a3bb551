import type * as Oxc from "oxc-parser";
import { forEachChild, isFunction, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";

// The local variables of a piece of code, and where each gets its values from.

/** Stands among keys for one that is not known, as that of an item of a list. */
export const ITEM = "*";

export interface Flow {
  /** An expression, or the index of an argument of the function that is searched. */
  source: Node | number;
  /** What is taken from that. */
  keys: string[];
  /** Set for the parameter of a callback, which may get anything. */
  isGuess?: boolean;
}

export type CodeKind = "cell" | "file" | "function";

interface Scope {
  around: Scope | undefined;
  isFunction: boolean;
  variables: Map<string, Flow[]>;
}

type Identifier = Node & { name: string };
type Callable = Oxc.Function | Oxc.ArrowFunctionExpression;

const BLOCK = /^(BlockStatement|StaticBlock|CatchClause|For(In|Of)?Statement|SwitchStatement)$/;

export function keyOfMember(key: Node, isComputed: boolean): string {
  if (key.type === "Literal" && typeof key.value === "string") return key.value;
  return key.type === "Identifier" && !isComputed ? key.name : ITEM;
}

function taking(flows: Flow[], key: string): Flow[] {
  return flows.map((flow) => ({ ...flow, keys: [...flow.keys, key] }));
}

/** Calls `bind` for each name in the pattern, with what flows into it. */
function destructure(pattern: Node | null, flows: Flow[], bind: (name: Identifier, flows: Flow[]) => void): void {
  if (pattern?.type === "Identifier") bind(pattern, flows);
  else if (pattern?.type === "RestElement") destructure(pattern.argument, flows, bind);
  else if (pattern?.type === "AssignmentPattern")
    destructure(pattern.left, [...flows, { source: pattern.right, keys: [] }], bind);
  else if (pattern?.type === "ArrayPattern")
    for (const item of pattern.elements) destructure(item, taking(flows, ITEM), bind);
  else if (pattern?.type === "ObjectPattern")
    for (const member of pattern.properties) {
      if (member.type === "RestElement") destructure(member, flows, bind);
      else destructure(member.value, taking(flows, keyOfMember(member.key, member.computed)), bind);
    }
}

function declare(pattern: Node | null, { variables }: Scope, given: Flow[]): void {
  destructure(pattern, given, ({ name }, flows) => {
    if (!variables.has(name)) variables.set(name, []);
    variables.get(name)!.push(...flows);
  });
}

function functionScopeOf(scope: Scope): Scope {
  return scope.isFunction ? scope : functionScopeOf(scope.around!);
}

function flowsOfArgument({ arguments: args }: Oxc.CallExpression, index: number): Flow[] {
  const argument = args[index];
  if (argument?.type === "SpreadElement") return [{ source: argument.argument, keys: [ITEM] }];
  return argument ? [{ source: argument, keys: [] }] : [];
}

/** What the first parameter of a function gets that is passed in `call`: a promise's value, or the items of a list. */
function flowsOfCallback({ callee, arguments: args }: Oxc.CallExpression): Flow[] {
  const flows: Flow[] = args.flatMap((source) => (isFunction(source) ? [] : { source, keys: [ITEM], isGuess: true }));
  if (callee.type !== "MemberExpression") return flows;
  const isThen = keyOfMember(callee.property, callee.computed) === "then";
  return [...flows, { source: callee.object, keys: isThen ? [] : [ITEM] }];
}

export class Bindings {
  readonly #top: Scope = { around: undefined, isFunction: true, variables: new Map() };
  /** The one in which each identifier stands. */
  readonly #scopes = new Map<Node, Scope>();
  readonly #assignments: [target: Node, flows: Flow[]][] = [];
  readonly #calls: Oxc.CallExpression[] = [];
  readonly #kind: CodeKind;

  /** For a function, `roots` is that alone. */
  constructor(roots: Node[], kind: CodeKind) {
    this.#kind = kind;
    for (const root of roots) this.#visit(root, this.#top);
    for (const [target, flows] of this.#assignments) this.#addFlows(target, flows);
    for (const call of this.#calls) this.#pass(call);
    const [root] = roots;
    if (kind === "function" && root && isFunction(root))
      for (const [source, parameter] of root.params.entries()) this.#addFlows(parameter, [{ source, keys: [] }]);
  }

  lookUp(identifier: Identifier): { isOuter: boolean; flows: Flow[] } {
    const scope = this.#declaring(identifier);
    const isOuter = scope === undefined || scope === this.#top;
    const flows = scope?.variables.get(identifier.name) ?? [];
    // A cell's variable can be read when the cell has run. But that of a loop then has only its last value.
    const isKnown = isOuter && this.#kind === "cell";
    return { isOuter, flows: isKnown ? flows.filter(({ keys }) => keys.join() === ITEM) : flows };
  }

  #declaring(identifier: Identifier): Scope | undefined {
    let scope = this.#scopes.get(identifier);
    while (scope && !scope.variables.has(identifier.name)) scope = scope.around;
    return scope;
  }

  #flowsInto(identifier: Identifier): Flow[] | undefined {
    return this.#declaring(identifier)?.variables.get(identifier.name);
  }

  #visit(node: Node, around: Scope): void {
    const opensScope = isFunction(node) || BLOCK.test(node.type);
    const scope = opensScope ? { around, isFunction: isFunction(node), variables: new Map<string, Flow[]>() } : around;
    if (node.type === "Identifier") this.#scopes.set(node, scope);
    else this.#note(node, scope);
    forEachChild(node, (child) => this.#visit(child, scope));
  }

  #note(node: Node, scope: Scope): void {
    if (isFunction(node)) for (const parameter of node.params) declare(parameter, scope, []);
    if (node.type === "FunctionDeclaration") declare(node.id, scope.around!, [{ source: node, keys: [] }]);
    else if (node.type === "ClassDeclaration") declare(node.id, scope, [{ source: node, keys: [] }]);
    else if (node.type === "CatchClause") declare(node.param, scope, []);
    else if (node.type === "CallExpression") this.#calls.push(node);
    else if (node.type === "AssignmentExpression")
      this.#assignments.push([node.left, [{ source: node.right, keys: [] }]]);
    else if (node.type === "ForOfStatement") {
      const target = node.left.type === "VariableDeclaration" ? node.left.declarations[0]!.id : node.left;
      this.#assignments.push([target, [{ source: node.right, keys: [ITEM] }]]);
    } else if (node.type === "VariableDeclaration") {
      const home = node.kind === "var" ? functionScopeOf(scope) : scope;
      for (const { id, init } of node.declarations) declare(id, home, init ? [{ source: init, keys: [] }] : []);
    }
  }

  #addFlows(pattern: Node, given: Flow[]): void {
    destructure(pattern, given, (identifier, flows) => this.#flowsInto(identifier)?.push(...flows));
  }

  /** The functions that are written here, and that the expression is or names. */
  #functionsOf(expression: Node): Callable[] {
    const node = withoutParentheses(expression);
    const values =
      node.type === "Identifier"
        ? (this.#flowsInto(node)
            ?.slice(0, 1)
            .map(({ source }) => source) ?? [])
        : [node];
    return values.filter((value): value is Callable => typeof value !== "number" && isFunction(value));
  }

  #pass(call: Oxc.CallExpression): void {
    for (const { params } of this.#functionsOf(call.callee))
      for (const [index, parameter] of params.entries()) this.#addFlows(parameter, flowsOfArgument(call, index));
    for (const { params } of call.arguments.flatMap((argument) => this.#functionsOf(argument)))
      if (params[0]) this.#addFlows(params[0], flowsOfCallback(call));
  }
}
