import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, type SourceUnit } from "../../scheduler/basics.ts";
import {
  outerReferences,
  parse,
  walk,
  type ImportSummary,
  type Node,
  type OuterReference,
} from "../../scheduler/syntax/index.ts";
import { findTopLevel, shareDeclarations, type DeclarationKind, type TopLevel } from "./declarations.ts";
import { localiseLoops } from "./hot-loops.ts";
import { keepLastValue } from "./last-value.ts";
import { redirectImports, removeModuleSyntax } from "./module-syntax.ts";
import { CELL, CELL_OPENING, GUARD, RESULT, SHADOW_SUFFIX } from "./names.ts";
import { parseOneLiner } from "./one-liners.ts";
import { SourceError } from "./source-error.ts";
import { makeStoppable } from "./stoppable.ts";
import { findTouches, type Touch } from "./touches.ts";
import { bracketTrailingObject, OPENING } from "./trailing-object.ts";
import { transpile, type Transpiled } from "./transpile.ts";
import type { Tsconfig } from "./tsconfig.ts";
import { declareUnit } from "./unit.ts";
import { lookInsideUsing } from "./using.ts";

export interface CompileOptions {
  config: Tsconfig["options"];
  folder: string;
  /** `local` leaves declarations in the function, which then returns them. */
  declarations: "shared" | "local";
  /** Whether a variable of this name must stand apart from the global of that name, once it is declared. */
  isReserved(name: string): boolean;
  /** Whether the notebook has declared such a variable. */
  isShadowed(name: string): boolean;
  /** Whether no earlier function uses this variable, so that a loop may work on a copy of it. */
  isPrivate(name: string, declaredHere: DeclarationKind | undefined): boolean;
  sourceMap?: boolean;
}

/** What must be done for a cell besides running its code. Plain data, so that it can go to another thread. */
export interface CellPlan {
  declared: Map<string, DeclarationKind>;
  /** `var`s that start afresh, though JavaScript would keep the old value: those of enums. */
  fresh: Set<string>;
  /** The outer names that it assigns to now, and those that its functions assign to, or use, later. */
  assigned: Set<string>;
  assignedLater: Set<string>;
  usedLater: Set<string>;
}

export interface CompiledCell {
  /** Returns an async function of the `CellHandle`, which gives `[value, declarations?]`. */
  code: string;
  plan: CellPlan;
  imports: ImportSummary[];
  /** The outer names that it uses as values. */
  used: Set<string>;
  touches: Touch[];
  transpiled: Transpiled;
  edits: MagicString;
  /** Where `OPENING` was put into the source. */
  bracketedAt: number | undefined;
}

/** Throws `SourceError`. */
export function compileCell(typed: string, options: CompileOptions): CompiledCell {
  const { transpiled, program, text, jsx, bracketedAt } = toJavaScript(typed, options);
  const edits = new MagicString(transpiled.code);
  const { imports, statements } = removeModuleSyntax(program, edits);
  const { body, constants } = lookInsideUsing(statements, typed);
  const topLevel = findTopLevel(body);
  const exported = exportListNames(program);
  const references = outerReferences(program)
    .filter(({ node }) => !exported.has(node))
    .sort((a, b) => a.node.start - b.node.start);
  const imported = new Set(imports.flatMap(({ bindings }) => bindings.map(({ local }) => local)));
  const isShared = options.declarations === "shared";

  const keyOf = (name: string): string => {
    if (!isShared && topLevel.names.has(name)) return name;
    const isDeclaredHere = topLevel.names.has(name) || imported.has(name);
    return (isDeclaredHere ? options.isReserved(name) : options.isShadowed(name)) ? name + SHADOW_SUFFIX : name;
  };
  const rename = renamer(program, edits);
  const renamed = new Map(
    references.filter(({ name }) => keyOf(name) !== name).map(({ node, name }) => [node, keyOf(name)]),
  );
  for (const { node, isInitialiser } of references)
    if (!isInitialiser && renamed.has(node)) rename(node, renamed.get(node)!);

  if (transpiled.code.includes("import")) redirectImports(program, edits, options.folder);
  makeStoppable(program, { edits, nameOf: (node) => renamed.get(node) ?? node.name });
  const hoisted = isShared ? shareDeclarations(topLevel, { edits, references, rename, keyOf }) : "";
  const plan = planFor(topLevel, references, typed);
  if (isShared) {
    const isPrivate = (name: string): boolean =>
      keyOf(name) === name && !plan.usedLater.has(name) && options.isPrivate(name, topLevel.names.get(name));
    localiseLoops(body, { edits, references, isPrivate });
  }
  const shown = keepLastValue(body.at(-1), edits, typed);
  if (!isShared) for (const name of constants) plan.declared.set(name, "const");

  const [first] = program.body;
  const strict =
    first?.type === "ExpressionStatement" && first.directive === "use strict" && /^\s*['"]use strict/m.test(typed);
  const freeze = isShared ? constants.map((name) => `${CELL}.const.${name}=${keyOf(name)};`).join("") : "";
  // The closure keeps the handle in the cell's scope, by which that is told from other scopes.
  const declarations = isShared ? "" : `,{${[...topLevel.names.keys()].join()}},()=>${CELL}`;
  edits.prepend(
    `${CELL_OPENING}${strict ? '"use strict";' : ""}const ${GUARD}=${GUARDED_MARK}0);let ${RESULT};${hoisted}\n`,
  );
  edits.append(`\n;${freeze}return[${shown ? RESULT : "void 0"}${declarations}]})`);
  const { config, folder } = options;
  const keys = Object.fromEntries(Array.from(renamed.values(), (key) => [key, key.slice(0, -SHADOW_SUFFIX.length)]));
  const unit: SourceUnit = { text, kind: "cell", jsx, config, folder, isShared, renamed: keys };
  const touches = findTouches(body, shown ? body.at(-1) : undefined);
  const used = new Set(references.map(({ name }) => name));
  return { code: edits.toString() + declareUnit(unit), plan, imports, used, touches, transpiled, edits, bracketedAt };
}

function toJavaScript(
  typed: string,
  { config, sourceMap }: CompileOptions,
): { transpiled: Transpiled; program: Oxc.Program; text: string; jsx: boolean; bracketedAt?: number | undefined } {
  const plain = typed.replace(/^(\s*)#!/, "$1//");
  const oneLiner = parseOneLiner(plain, sourceMap);
  if (oneLiner) return { ...oneLiner, text: plain, jsx: false };
  const bracketed = bracketTrailingObject(plain);
  const bracketedAt = bracketed?.offset;
  const text = bracketed?.source ?? plain;
  const attempt = (jsx: boolean) => {
    const transpiled = transpile(text, { config, format: "cell", jsx, sourceMap });
    return { transpiled, program: parse(transpiled.code).program, text, jsx, bracketedAt };
  };
  try {
    return attempt(false);
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    if (config.jsx && parse(plain, "tsx").errors.length === 0) return attempt(true);
    const shift = bracketedAt !== undefined && error.offset > bracketedAt ? OPENING.length : 0;
    throw new SourceError(error.message, error.offset - shift);
  }
}

/** The names that stand in export lists, which have been removed. */
function exportListNames({ body }: Oxc.Program): Set<Node> {
  return new Set(
    body.flatMap((node) => (node.type === "ExportNamedDeclaration" ? node.specifiers.map(({ local }) => local) : [])),
  );
}

function renamer(program: Oxc.Program, edits: MagicString): (identifier: Node, text: string) => void {
  let shorthands: Set<number> | undefined;
  return ({ start, end }, text) => {
    if (!shorthands) {
      const found = (shorthands = new Set<number>());
      walk(program, (node) => {
        if (node.type === "Property" && node.shorthand) found.add(node.start);
      });
    }
    edits.update(start, end, shorthands.has(start) ? `${edits.original.slice(start, end)}:${text}` : text);
  };
}

function planFor({ names }: TopLevel, references: OuterReference[], typed: string): CellPlan {
  const namesOf = (test: (reference: OuterReference) => boolean): Set<string> =>
    new Set(references.filter(test).map(({ name }) => name));
  return {
    declared: new Map(names),
    fresh: new Set(Array.from(typed.matchAll(/\b(?:enum|namespace)\s+([\p{ID_Continue}$]+)/gu), (match) => match[1]!)),
    assigned: namesOf((use) => use.isWrite && !use.isDeferred && !use.isInitialiser),
    assignedLater: namesOf((use) => use.isWrite && use.isDeferred),
    usedLater: namesOf((use) => use.isDeferred),
  };
}
