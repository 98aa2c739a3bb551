import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, type SourceUnit } from "../../scheduler/basics.ts";
import {
  outerReferences,
  parseModuleOrBody,
  type ImportSummary,
  type Node,
  type OuterReference,
} from "../../scheduler/syntax/index.ts";
import { findBlockFunctions, shareBlockFunctions, type BlockFunction } from "./block-functions.ts";
import {
  findTopLevel,
  lexicalTargets,
  shareDeclarations,
  type DeclarationKind,
  type TopLevel,
} from "./declarations.ts";
import { startOfErrorFlood } from "./error-flood.ts";
import { localiseLoops } from "./hot-loops.ts";
import { jsxSettingsOfCell } from "./jsx.ts";
import { keepLastValue } from "./last-value.ts";
import { findMerging, type EarlierOutlines, type Merging, type Outline } from "./merging.ts";
import { redirectImports, removeModuleSyntax } from "./module-syntax.ts";
import { CELL, CELL_OPENING, GUARD, RESULT, SHADOW_SUFFIX } from "./names.ts";
import { readCell, type WrittenCell } from "./read-cell.ts";
import { renamer } from "./renaming.ts";
import { SourceError } from "./source-error.ts";
import { makeStoppable } from "./stoppable.ts";
import { surveyOf } from "./survey.ts";
import { findTouches, type Touch } from "./touches.ts";
import { OPENING } from "./trailing-object.ts";
import { transpile, type Transpiled } from "./transpile.ts";
import type { Tsconfig } from "./tsconfig.ts";
import { findTemporaries, mendOutput } from "./typescript-output.ts";
import { declareUnit } from "./unit.ts";
import { lookInsideUsing } from "./using.ts";
import { findKeys, type KeyRules } from "./variable-keys.ts";

export interface CompileOptions extends KeyRules {
  config: Tsconfig["options"];
  folder: string;
  /** `local` leaves declarations in the function, which then returns them. */
  declarations: "shared" | "local";
  /** Whether no earlier function uses this variable, so that a loop may work on a copy of it. */
  isPrivate(name: string, declaredHere: DeclarationKind | undefined): boolean;
  /** Whether an earlier cell declared it with `let`, `const`, `class` or `import`. */
  isLexical?(name: string): boolean;
  /** Whether an earlier cell declared it at all. */
  isVariable?(name: string): boolean;
  earlierOutlines?: EarlierOutlines | undefined;
  /** See `earlier-types.ts`. */
  ambient?: string | undefined;
  sourceMap?: boolean;
}

/** What must be done for a cell besides running its code. Plain data, so that it can go to another thread. */
export interface CellPlan {
  declared: Map<string, DeclarationKind>;
  /** Its enums and namespaces. They start afresh, though a `var` keeps its value, unless they are `continued`. */
  outlines: Outline[];
  continued: Set<string>;
  /** The outer names that it assigns to now, and those that its functions assign to, or use, later. */
  assigned: Set<string>;
  assignedLater: Set<string>;
  usedLater: Set<string>;
  /** Whether it names the global object, through which it may ask for a variable before declaring it. */
  usesGlobalObject: boolean;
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
  written: WrittenCell;
}

/** Throws `SourceError`. */
export function compileCell(typed: string, given: CompileOptions): CompiledCell {
  const flooded = startOfErrorFlood(typed);
  // This throws, unless they are errors only in strict code.
  if (flooded) compileWhole(flooded, given, false);
  return compileWhole(typed, given, flooded !== undefined);
}

function compileWhole(typed: string, given: CompileOptions, seemsSloppy: boolean): CompiledCell {
  const written = readCell(typed);
  const options = written.jsx ? withJsxSettings(written, given) : given;
  const merging = findMerging(written.program, options.earlierOutlines ?? (() => undefined));
  const transpiled = toJavaScript(written, merging, options, seemsSloppy);
  const { program } = parseModuleOrBody(transpiled.code);
  const edits = new MagicString(transpiled.code);
  const isShared = options.declarations === "shared";
  const isStrict = written.program.body.some((node) => "directive" in node && node.directive === "use strict");

  const { imports, statements } = removeModuleSyntax(program, edits);
  const { body, constants } = lookInsideUsing(statements, written.program);
  const imported = new Set(imports.flatMap(({ bindings }) => bindings.map(({ local }) => local)));
  const temporaries: Node[] = transpiled.survey.isBeyondOxc ? findTemporaries(body, written.program) : [];
  const hidden = findTopLevel(temporaries).names;
  const topLevel = findTopLevel(body.filter((statement) => !temporaries.includes(statement)));
  const blockFunctions = isStrict ? [] : findBlockFunctions(body);
  const hoisted = hoist(blockFunctions, topLevel, (name) => imported.has(name) || options.isLexical?.(name) === true);
  const references = referencesOf(program).filter(({ name }) => !hidden.has(name));
  const names = [...topLevel.names.keys()];
  const declared = {
    shared: new Set([...imported, ...(isShared ? names : [])]),
    local: new Set(isShared ? [] : names),
  };
  const { keyOf, renamed, offered } = findKeys(program, references, declared, options);
  const plan = planFor(topLevel, references, merging);

  mendOutput(program, transpiled.survey, edits);
  if (transpiled.code.includes("import")) redirectImports(program, edits, options.folder);
  const rename = renamer(program, edits);
  for (const { node, isInitialiser } of references)
    if (!isInitialiser && renamed.has(node)) rename(node, renamed.get(node)!);
  const moved = new Set(isShared ? lexicalTargets(topLevel) : []);
  makeStoppable(program, {
    edits,
    nameOf: (node) => renamed.get(node) ?? node.name,
    isRenamed: (node) => renamed.has(node) || moved.has(node),
  });
  const opening = isShared ? shareDeclarations(topLevel, { edits, references, rename, keyOf }) : "";
  if (isShared) {
    shareBlockFunctions(blockFunctions, hoisted, edits);
    const isPrivate = (name: string): boolean =>
      keyOf(name) === name && !plan.usedLater.has(name) && options.isPrivate(name, topLevel.names.get(name));
    if (hoisted.size === 0) localiseLoops(body, { edits, references, isPrivate });
  }
  const shown = keepLastValue(body.at(-1), edits, written.program);
  if (!isShared) for (const name of constants) plan.declared.set(name, "const");

  const freeze = isShared ? constants.map((name) => `${CELL}.const.${name}=${keyOf(name)};`).join("") : "";
  // The closure keeps the handle in the cell's scope, by which that is told from other scopes.
  const declarations = isShared ? "" : `,{${names.join()}},()=>${CELL}`;
  const directive = isStrict ? '"use strict";' : "";
  edits.prepend(`${CELL_OPENING}${directive}const ${GUARD}=${GUARDED_MARK}0);let ${RESULT};${opening}\n`);
  edits.append(`\n;${freeze}return[${shown ? RESULT : "void 0"}${declarations}]})`);

  const { text, jsx, bracketedAt } = written;
  const { config, folder } = options;
  const keys = Object.fromEntries(Array.from(renamed.values(), (key) => [key, key.slice(0, -SHADOW_SUFFIX.length)]));
  const unit: SourceUnit = { text, kind: "cell", jsx, config, folder, isShared, renamed: keys };
  if (offered.size > 0) unit.offered = [...offered];
  if (plan.continued.size > 0) unit.continued = merging.earlier;
  const touches = findTouches(body, "cell", shown ? body.at(-1) : undefined);
  const used = new Set(references.map(({ name }) => name));
  return {
    code: edits.toString() + declareUnit(unit),
    plan,
    imports,
    used,
    touches,
    transpiled,
    edits,
    bracketedAt,
    written,
  };
}

function withJsxSettings({ text, program }: WrittenCell, options: CompileOptions): CompileOptions {
  const hasReact = (): boolean => options.isVariable?.("React") === true;
  return { ...options, config: jsxSettingsOfCell(options.config, text, program, hasReact) };
}

function toJavaScript(
  written: WrittenCell,
  { declarations }: Merging,
  options: CompileOptions,
  seemsSloppy: boolean,
): Transpiled {
  const { text, jsx, bracketedAt } = written;
  const { config, sourceMap, folder, ambient } = options;
  const survey = surveyOf(written.program);
  try {
    return transpile(text, {
      config,
      format: "cell",
      jsx,
      sourceMap,
      declarations,
      survey,
      seemsSloppy,
      surroundings: { folder, ambient },
    });
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    const shift = bracketedAt !== undefined && error.offset > bracketedAt ? OPENING.length : 0;
    throw new SourceError(error.message, error.offset - shift);
  }
}

/** Adds a `var` to the top level for each function that gets one, and gives those functions. */
function hoist(all: BlockFunction[], { names }: TopLevel, isTaken: (name: string) => boolean): Set<BlockFunction> {
  const isLexical = (name: string): boolean => (names.has(name) ? /let|const/.test(names.get(name)!) : isTaken(name));
  const hoisted = all.filter(({ name, isHidden }) => !isHidden && !isLexical(name));
  for (const { name } of hoisted) if (!names.has(name)) names.set(name, "var");
  return new Set(hoisted);
}

/** In source order. Those in export lists are left out, since the lists have been removed. */
function referencesOf(program: Oxc.Program): OuterReference[] {
  const exported = new Set<Node>(
    program.body.flatMap((node) =>
      node.type === "ExportNamedDeclaration" ? node.specifiers.map(({ local }) => local) : [],
    ),
  );
  return outerReferences(program)
    .filter(({ node }) => !exported.has(node))
    .sort((a, b) => a.node.start - b.node.start);
}

function planFor({ names }: TopLevel, references: OuterReference[], { outlines, earlier }: Merging): CellPlan {
  const namesOf = (test: (reference: OuterReference) => boolean): Set<string> =>
    new Set(references.filter(test).map(({ name }) => name));
  return {
    declared: new Map(names),
    outlines,
    continued: new Set(Object.keys(earlier)),
    assigned: namesOf((use) => use.isWrite && !use.isDeferred && !use.isInitialiser),
    assignedLater: namesOf((use) => use.isWrite && use.isDeferred),
    usedLater: namesOf((use) => use.isDeferred),
    usesGlobalObject: references.some(({ name }) => name === "globalThis" || name === "global"),
  };
}
