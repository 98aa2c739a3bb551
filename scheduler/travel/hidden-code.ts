import { createRequire } from "node:module";
import { EXPORTS_NAME, RUNTIME, UNIT_NAME } from "../core/compiled-code.ts";
import { splitAtPackage } from "../core/package-path.ts";
import {
  boundIdentifiers,
  isFunction,
  outerReferences,
  parseModuleOrBody,
  requiredBy,
  walk,
  withoutExport,
  type Node,
  type OuterReference,
} from "../syntax/index.ts";
import { capturesOf, type Capture } from "./captures.ts";
import { scopesOf, scriptOf } from "./closure.ts";
import type { Declaration, LoadedFile } from "./loaded-files.ts";
import { memberPathsOf, type MemberPath } from "./member-paths.ts";

// A file may put its functions where they cannot be looked at: in what a package makes of them, a proxy or a WeakMap.
// What they use is then read from the statements that put them there.

/** What some code takes from the top level of its file, and from `globalThis`. */
export interface Use {
  free: string[];
  assigned: Set<string>;
  paths: MemberPath[];
  /** The specifiers that it passes to `require`. */
  required?: string[];
}

export interface HiddenCode extends Use {
  /** The sources of its functions and classes. */
  sources: string[];
}

/** A statement at the top level, or one variable's share of it. */
interface Piece {
  node: Node;
  declared: string[];
  references: OuterReference[];
}

const EXPORTING = ["module", "exports"];
const NO_CODE = /^(Import|ExportAll|ExportNamed)Declaration$/;
const outlines = new WeakMap<LoadedFile, Outline>();

function declaredBy(node: Node): string[] {
  const isDeclaration = /^(VariableDeclarator|FunctionDeclaration|ClassDeclaration)$/.test(node.type);
  return isDeclaration && "id" in node ? boundIdentifiers(node.id).map(({ name }) => name) : [];
}

function nodesOf(statement: Node): Node[] {
  const node = statement.type === "ExportDefaultDeclaration" ? statement.declaration : withoutExport(statement);
  if (NO_CODE.test(node.type)) return [];
  return node.type === "VariableDeclaration" ? node.declarations : [node];
}

/** Whether the piece makes the value of `name`, or may hand something to it. */
function builds({ declared, references }: Piece, name: string): boolean {
  const exports = references.some((each) => !each.isDeclared && EXPORTING.includes(each.name));
  if (name === EXPORTS_NAME) return exports;
  const mentions = references.filter((each) => each.name === name);
  const mayHandOver = declared.length === 0 && !exports && mentions.length > 0;
  return declared.includes(name) || mayHandOver || mentions.some(({ isWrite }) => isWrite);
}

function functionsIn(root: Node): Node[] {
  const found: Node[] = [];
  walk(root, (node) => {
    const isMethod = node.type === "Property" && (node.method || node.kind !== "init");
    const isCode = isMethod || isFunction(node) || node.type === "ClassDeclaration" || node.type === "ClassExpression";
    if (isCode) found.push(node);
    return !isCode;
  });
  return found;
}

function requiredIn(root: Node): string[] {
  const found: string[] = [];
  walk(root, (node) => {
    const specifier = requiredBy(node);
    if (specifier !== undefined) found.push(specifier);
  });
  return found;
}

/** The top level of one file, as it runs. */
class Outline {
  readonly #source: string;
  readonly #references: OuterReference[];
  readonly #pieces: Piece[];
  /** V8 keeps only the variables that are exported, or that some function uses. */
  readonly #kept: Set<string>;
  readonly #byName = new Map<string, HiddenCode>();
  #ofCalls: HiddenCode | undefined;

  constructor({ anchor }: LoadedFile) {
    this.#source = scriptOf(anchor)!.source;
    const { program } = parseModuleOrBody(this.#source);
    this.#references = outerReferences(program);
    // All from there on is the compiler's.
    const end = program.body.findIndex((statement) => declaredBy(statement).includes(UNIT_NAME));
    const nodes = program.body.slice(0, end).flatMap(nodesOf);
    this.#pieces = nodes.map((node) => this.#pieceOf(node));
    this.#kept = new Set(scopesOf(anchor).flatMap(({ object }) => Object.keys(object)));
  }

  codeBehind(name: string): HiddenCode {
    if (!this.#byName.has(name)) this.#byName.set(name, this.#describe(this.#builders(name)));
    return this.#byName.get(name)!;
  }

  codeInCalls(): HiddenCode {
    const argumentsOf = ({ node }: Piece): Node[] => {
      const expression = node.type === "ExpressionStatement" ? node.expression : undefined;
      return expression?.type === "CallExpression" ? expression.arguments : [];
    };
    return (this.#ofCalls ??= this.#describe(this.#pieces.flatMap(argumentsOf).map((node) => this.#pieceOf(node))));
  }

  #pieceOf(node: Node): Piece {
    const references = this.#references.filter((each) => each.node.start >= node.start && each.node.end <= node.end);
    return { node, declared: declaredBy(node), references };
  }

  #builders(name: string): Piece[] {
    return this.#pieces.filter((piece) => builds(piece, name));
  }

  #describe(first: Piece[]): HiddenCode {
    const pieces = new Set(first);
    const free = new Set<string>();
    for (const { references } of pieces)
      for (const { name, isDeclared, isInitialiser } of references) {
        if (isInitialiser || name.startsWith(RUNTIME) || (!isDeclared && EXPORTING.includes(name))) continue;
        if (!isDeclared || this.#kept.has(name)) free.add(name);
        // Its value is gone, so what made it stands in.
        else for (const piece of this.#builders(name)) pieces.add(piece);
      }
    const all = [...pieces];
    const written = all.flatMap(({ references }) => references.filter(({ isWrite }) => isWrite));
    return {
      free: [...free],
      assigned: new Set(written.map(({ name }) => name)),
      paths: all.flatMap(({ node, references }) => memberPathsOf(node, references)),
      required: all.flatMap(({ node }) => requiredIn(node)),
      sources: all.flatMap(({ node }) => functionsIn(node)).map(({ start, end }) => this.#source.slice(start, end)),
    };
  }
}

function outlineOf(file: LoadedFile): Outline {
  if (!outlines.has(file)) outlines.set(file, new Outline(file));
  return outlines.get(file)!;
}

/** The code that has gone into the value of a variable. */
export function codeBehind({ file, name }: Declaration): HiddenCode {
  return outlineOf(file).codeBehind(name);
}

/** The code that a file passes to the calls that stand alone at its top level, as when it registers a helper. */
export function codeInCalls(file: LoadedFile): HiddenCode {
  return outlineOf(file).codeInCalls();
}

/** The exports of another own file that has been required, named by the specifier. */
function captureRequired({ path }: LoadedFile, name: string): Capture[] {
  const require = createRequire(path);
  try {
    const specifier = require.resolve(name);
    const module = splitAtPackage(specifier) ? undefined : require.cache[specifier];
    return module ? [{ name, value: module.exports, origin: { from: "require", specifier, path: [] } }] : [];
  } catch {
    return [];
  }
}

/** The present values of the variables that code of this file uses. */
export function capturesIn(file: LoadedFile, { free, required = [] }: Use): Capture[] {
  // Or the anchor might be remembered as a function that closes over nothing.
  const captures = capturesOf(file.anchor, { free: [UNIT_NAME, ...free], usesImport: false }, "");
  const modules = required.flatMap((specifier) => captureRequired(file, specifier));
  return [...captures.filter(({ name }) => name !== UNIT_NAME), ...modules];
}
