import { analyze, type ScopeManager } from "eslint-scope";
import type * as Oxc from "oxc-parser";
import type { SourceUnit } from "../core/compiled-code.ts";
import { nativePackage } from "../core/native-packages.ts";
import { part } from "../core/parts.ts";
import { checkDepth, shortenChains } from "./depth.ts";

export type Node = Oxc.Node;
export type Parsed = Pick<Oxc.ParseResult, "program" | "errors">;

const oxc = nativePackage("oxc-parser", part(() => import("./oxc-parser.ts")).load);

export function parse(
  code: string,
  lang: "js" | "jsx" | "ts" | "tsx" | "dts" = "js",
  options?: Oxc.ParserOptions,
): Parsed {
  const file = lang === "dts" ? "code.d.ts" : `code.${lang}`;
  const mayBeDeep = checkDepth(code, file);
  const parsed = oxc().parseSync(file, code, { sourceType: "module", range: true, ...options });
  if (mayBeDeep) shortenChains(parsed.program, childrenOf);
  return parsed;
}

/** Parses JavaScript that is a module, or else the body of a function, as a cell and a CommonJS file are. */
export function parseModuleOrBody(code: string): Parsed {
  const asModule = parse(code);
  return asModule.errors.length === 0 ? asModule : parse(code, "js", { sourceType: "commonjs" });
}

/** The extension of `file` says which language the text is in. */
export function commentsIn(text: string, file: string): Oxc.Comment[] {
  return oxc().parseSync(file, text, { sourceType: "unambiguous" }).comments;
}

/** Quick, since it builds no tree. */
export function hasModuleSyntax(code: string): boolean {
  return oxc().parseSync("code.js", code, { sourceType: "unambiguous" }).module.hasModuleSyntax;
}

/** The modules that a file names in its imports and exports, less those of types alone. It builds no tree either. */
export function modulesNamedIn(code: string, lang: "ts" | "tsx"): { specifier: string; isDynamic: boolean }[] {
  checkDepth(code, `code.${lang}`);
  const { staticImports, staticExports, dynamicImports } = oxc().parseSync(`code.${lang}`, code).module;
  const imported = staticImports.filter(({ entries }) => entries.length === 0 || entries.some(({ isType }) => !isType));
  const exported = staticExports.flatMap(({ entries }) => entries.filter(({ isType }) => !isType));
  const fixed = [...imported, ...exported].flatMap(({ moduleRequest }) => moduleRequest?.value ?? []);
  const dynamic = dynamicImports.flatMap(
    ({ moduleRequest: { start, end } }) => /^["'`]([^"'`$\\]*)["'`]$/.exec(code.slice(start, end))?.[1] ?? [],
  );
  return [...new Set([...fixed, ...dynamic])].map((specifier) => ({
    specifier,
    isDynamic: !fixed.includes(specifier),
  }));
}

let childKeys: Map<string, string[]> | undefined;

export function childKeysOf({ type }: { type: string }): string[] {
  childKeys ??= new Map(Object.entries(oxc().visitorKeys));
  return childKeys.get(type) ?? [];
}

export function forEachChild(node: Node, visit: (child: Node) => void): void {
  for (const key of childKeysOf(node)) {
    const child = (node as unknown as Record<string, Node | (Node | null)[] | null>)[key];
    if (Array.isArray(child)) {
      for (const item of child) if (item) visit(item);
    } else if (child) visit(child);
  }
}

function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  forEachChild(node, (child) => children.push(child));
  return children;
}

/** Visits `node` and all below it. A visit that returns false leaves out that node's children. */
export function walk(node: Node, visit: (node: Node) => boolean | undefined | void): void {
  const step = (each: Node): void => {
    if (visit(each) !== false) forEachChild(each, step);
  };
  step(node);
}

/** A use of a name that the program declares at its top level, or not at all. */
export interface OuterReference {
  name: string;
  node: Node & { name: string };
  isWrite: boolean;
  /** Whether the program declares it. */
  isDeclared: boolean;
  /** Whether this is the name in its own declaration. */
  isInitialiser: boolean;
  /** Whether it stands in code that runs later: a function, or the initialiser of a field. */
  isDeferred: boolean;
}

export function outerReferences(program: Oxc.Program): OuterReference[] {
  const manager: ScopeManager = analyze(program as never, {
    ecmaVersion: 2026,
    sourceType: "module",
    optimistic: true,
    ignoreEval: true,
    // Not `childVisitorKeys`, which is copied for every pattern, and would cost more than the parse.
    fallback: childKeysOf,
  });
  const top = manager.scopes[1];
  const references: OuterReference[] = [];
  for (const scope of manager.scopes) {
    const kind: string = scope.variableScope.type;
    const isDeferred = kind === "function" || kind === "class-field-initializer";
    for (const reference of scope.references) {
      if (reference.resolved && reference.resolved.scope !== top) continue;
      const node = reference.identifier as unknown as OuterReference["node"];
      const { name } = reference.identifier;
      const isDeclared = Boolean(reference.resolved);
      const isInitialiser = reference.init === true;
      references.push({ name, node, isWrite: reference.isWrite(), isDeclared, isInitialiser, isDeferred });
    }
  }
  return references;
}

/** Parses a cell or a file, which may be sloppy JavaScript. */
export function parseUnit({ text, jsx }: SourceUnit): Oxc.Program {
  const { program, errors } = parse(text, jsx ? "tsx" : "ts");
  return errors.length === 0 ? program : parse(text, jsx ? "jsx" : "js", { sourceType: "script" }).program;
}

export function isFunction(node: Node): node is Oxc.Function | Oxc.ArrowFunctionExpression {
  const { type } = node;
  return type === "FunctionExpression" || type === "FunctionDeclaration" || type === "ArrowFunctionExpression";
}

/** What a statement declares, if it is an export. */
export function withoutExport(node: Node): Node {
  return (node.type === "ExportNamedDeclaration" && node.declaration) || node;
}

export function withoutParentheses(node: Node): Node {
  return node.type === "ParenthesizedExpression" ? withoutParentheses(node.expression) : node;
}

/** The identifiers that a declaration's pattern binds. */
export function boundIdentifiers(pattern: Node | null): (Node & { name: string })[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "ObjectPattern":
      return (pattern.properties as Node[]).flatMap(boundIdentifiers);
    case "ArrayPattern":
      return (pattern.elements as (Node | null)[]).flatMap(boundIdentifiers);
    case "Property":
      return boundIdentifiers(pattern.value);
    case "AssignmentPattern":
      return boundIdentifiers(pattern.left);
    case "RestElement":
      return boundIdentifiers(pattern.argument);
    default:
      return [];
  }
}

export interface ImportBinding {
  local: string;
  /** Undefined for the whole namespace. */
  imported: string | undefined;
}

export interface ImportSummary {
  specifier: string;
  attributes: Record<string, string>;
  bindings: ImportBinding[];
}

export function nameOfExport(node: Oxc.ModuleExportName): string {
  return node.type === "Literal" ? node.value : node.name;
}

export function attributesOf(attributes: Oxc.ImportAttribute[]): Record<string, string> {
  return Object.fromEntries(attributes.map(({ key, value }) => [nameOfExport(key), value.value]));
}

export function summariseImport(node: Oxc.ImportDeclaration): ImportSummary {
  const bindings = node.specifiers.map((specifier) => {
    const local = specifier.local.name;
    if (specifier.type === "ImportSpecifier") return { local, imported: nameOfExport(specifier.imported) };
    return { local, imported: specifier.type === "ImportDefaultSpecifier" ? "default" : undefined };
  });
  return { specifier: node.source.value, attributes: attributesOf(node.attributes), bindings };
}

export function isRequireCall(node: Node | null): node is Oxc.CallExpression & { callee: { name: "require" } } {
  return node?.type === "CallExpression" && node.callee.type === "Identifier" && node.callee.name === "require";
}

/** The specifier, if the node is a call of `require` with a literal one. */
export function requiredBy(node: Node | null): string | undefined {
  const [argument] = isRequireCall(node) ? node.arguments : [];
  return argument?.type === "Literal" ? String(argument.value) : undefined;
}
