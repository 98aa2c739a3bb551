import { hash } from "node:crypto";
import type * as Oxc from "oxc-parser";
import { BoundedMap } from "../core/bounded-map.ts";
import { INSIDES, RUNTIME } from "../core/compiled-code.ts";
import {
  isFunction,
  outerReferences,
  parse,
  requiredBy,
  walk,
  withoutParentheses,
  type Node,
} from "../syntax/index.ts";
import { IMPORT_META_NAME, IMPORT_NAME } from "./import-names.ts";
import { memberPathsOf, type MemberPath } from "./member-paths.ts";
import type { FunctionRecipe } from "./parcel.ts";

/** What the source of a function says about it. */
export interface Analysis {
  form: FunctionRecipe["form"];
  /** The source, fit to be evaluated elsewhere. */
  source: string;
  sourceId: string;
  free: string[];
  assigned: Set<string>;
  eager: string[];
  usesImport: boolean;
  /** The modules that it loads as it runs, where it names them. */
  loads: { specifier: string; isRequired: boolean }[];
  /** The first private member that each instance of a class has. */
  privateMember?: string;
  /** The sources of the functions that the fields of a class are born with. */
  fieldSources: string[];
  /** Whether it is an arrow function that uses the `this` around it, and was compiled to tell that. */
  tellsThis: boolean;
  /** Whether it uses the `this` that it is called with. */
  usesOwnThis: boolean;
  /** Whether it can stand only in its class, as it uses `super` or a private member. */
  needsClass: boolean;
  /** What it reads of the names in `free`, as `["process", "env", "HOME"]`. */
  paths: MemberPath[];
  /** Why it cannot travel, whatever its variables hold. */
  obstacle?: string;
}

const analyses = new BoundedMap<string, Analysis>(2000);

export function sourceIdOf(source: string): string {
  return hash("sha256", source).slice(0, 24);
}

export function analyse(source: string): Analysis {
  return analyses.obtain(source, () => {
    const blank = { source, sourceId: sourceIdOf(source), free: [], assigned: new Set<string>(), eager: [] };
    const analysis: Analysis = {
      ...blank,
      form: "function",
      usesImport: false,
      loads: [],
      fieldSources: [],
      tellsThis: false,
      usesOwnThis: false,
      needsClass: false,
      paths: [],
    };
    const found = parseFunction(source);
    if (found) describe(analysis, found);
    else analysis.obstacle = "is a native function, which has no source. Wrap the call in a function of your own";
    return analysis;
  });
}

/** Undoes what `analyse` does to `import()` and `import.meta`. */
export function withImportKeywords(source: string): string {
  const found = source.includes(IMPORT_NAME) && parseFunction(source);
  if (!found) return source;
  let restored = source;
  for (const { name, node } of outerReferences(found.program)) {
    const keyword = name === IMPORT_NAME ? "import" : name === IMPORT_META_NAME && "import.meta";
    if (keyword)
      restored = restored.slice(0, node.start - found.offset) + keyword + restored.slice(node.end - found.offset);
  }
  return restored;
}

interface Parsed {
  program: Oxc.Program;
  node: Node;
  /** Where the source starts in the parsed text. */
  offset: number;
}

export function parseFunction(source: string): Parsed | undefined {
  for (const [before, after] of [
    ["(", "\n)"],
    ["({", "\n})"],
  ] as const) {
    const { program, errors } = parse(before + source + after);
    const [statement] = program.body;
    if (errors.length > 0 || statement?.type !== "ExpressionStatement") continue;
    const expression = withoutParentheses(statement.expression);
    const node = expression.type === "ObjectExpression" ? expression.properties[0] : expression;
    if (node) return { program, node, offset: before.length };
  }
  return undefined;
}

function describe(analysis: Analysis, { program, node, offset }: Parsed): void {
  const replace = (start: number, end: number, text: string): void => {
    const { source } = analysis;
    analysis.source = source.slice(0, start - offset) + text.padEnd(end - start) + source.slice(end - offset);
  };
  let references = outerReferences(program);
  if (node.type === "ClassExpression") analysis.form = "class";
  if (node.type === "Property") {
    analysis.form = "method";
    // The key was worked out when the method was made, so it is not worked out again.
    if (node.computed) replace(node.key.start, node.key.end, "0");
    references = references.filter((reference) => reference.node.start >= node.value.start);
  }
  const names = (chosen: typeof references): string[] => [...new Set(chosen.map(({ name }) => name))];
  analysis.free = names(references).filter((name) => !name.startsWith(RUNTIME) && name !== "undefined");
  analysis.assigned = new Set(names(references.filter(({ isWrite }) => isWrite)));
  analysis.eager = names(references.filter(({ isDeferred }) => !isDeferred));
  analysis.paths = memberPathsOf(node, references);
  const original = analysis.source;
  walk(node, (child) => {
    noteLoad(analysis, child);
    const isMeta = child.type === "MetaProperty" && child.meta.name === "import";
    if (child.type !== "ImportExpression" && !isMeta) return;
    analysis.usesImport = true;
    if (isMeta) replace(child.start, child.end, IMPORT_META_NAME);
    else replace(child.start, child.start + IMPORT_NAME.length, IMPORT_NAME);
  });
  if (node.type === "ClassExpression")
    describeClass(analysis, node, (part) => original.slice(part.start - offset, part.end - offset));
  else findOutsideBindings(analysis, node);
}

function noteLoad({ loads }: Analysis, node: Node): void {
  const required = requiredBy(node);
  if (required !== undefined) loads.push({ specifier: required, isRequired: true });
  const named = node.type === "ImportExpression" ? node.source : importedByCell(node);
  if (named?.type === "Literal") loads.push({ specifier: String(named.value), isRequired: false });
}

function importedByCell(node: Node): Node | undefined {
  if (node.type !== "CallExpression" || node.callee.type !== "MemberExpression") return undefined;
  const { object, property } = node.callee;
  const isOfRuntime = object.type === "Identifier" && object.name === RUNTIME;
  return isOfRuntime && property.type === "Identifier" && property.name === "import" ? node.arguments[0] : undefined;
}

/** A copy lacks the private methods. That does no harm if only the constructor calls them. */
function isUsedOnceMade(name: string, { body }: Oxc.Class): boolean {
  let isUsed = false;
  const search = (root: Node, isInConstructor: boolean): void =>
    walk(root, (node) => {
      isUsed ||= !isInConstructor && node.type === "PrivateIdentifier" && node.name === name;
      if (!isInConstructor || node === root || !isFunction(node)) return true;
      search(node, false);
      return false;
    });
  for (const member of body.body) {
    if (member.type === "MethodDefinition") search(member.value, member.kind === "constructor");
    else search(member, false);
  }
  return isUsed;
}

function describeClass(analysis: Analysis, node: Oxc.Class, textOf: (part: Node) => string): void {
  const [first] = node.body.body;
  const isOpen = first?.type === "StaticBlock" && textOf(first).includes(`${INSIDES}.add(`);
  for (const member of node.body.body) {
    const value = member.type === "PropertyDefinition" && !member.static && member.value;
    if (value && isFunction(withoutParentheses(value))) analysis.fieldSources.push(textOf(withoutParentheses(value)));
    if (isOpen || !("key" in member) || member.key.type !== "PrivateIdentifier") continue;
    const name = `#${member.key.name}`;
    const isMethod = member.type === "MethodDefinition";
    if (!member.static && (!isMethod || isUsedOnceMade(member.key.name, node))) analysis.privateMember ??= name;
    else if (!isMethod) {
      analysis.obstacle = `is a class whose static field ${name} is private, so its value cannot be read. Make the field public`;
    }
  }
}

/** Looks for what a function takes from the place where it stands, other than variables. */
function findOutsideBindings(analysis: Analysis, root: Node): void {
  const note = (what: string): void => {
    analysis.obstacle ??= `uses ${what}. Copy what it needs into a variable and use that`;
  };
  if (analysis.free.includes("arguments")) note("the `arguments` of the function around it");
  const body = root.type === "Property" ? root.value : root;
  walk(body, (node) => {
    if (node.type === "ClassBody") return false;
    if (node !== body && (node.type === "FunctionExpression" || node.type === "FunctionDeclaration")) return false;
    analysis.usesOwnThis ||= node.type === "ThisExpression" && root.type !== "ArrowFunctionExpression";
    if (node.type === "ThisExpression" && root.type === "ArrowFunctionExpression") {
      analysis.tellsThis = analysis.source.includes(`${INSIDES}.tell(this)`);
      if (!analysis.tellsThis) note("the `this` of the code around it");
    }
    if (node.type !== "Super" && node.type !== "PrivateIdentifier") return true;
    analysis.needsClass = true;
    note(`${node.type === "Super" ? "`super`" : `#${node.name}`} away from its class`);
    return true;
  });
}
