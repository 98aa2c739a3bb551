import { dirname } from "node:path";
import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { GUARDED_MARK, RUNTIME, type SourceUnit } from "../../scheduler/basics.ts";
import { parseModuleOrBody, walk, type Node } from "../../scheduler/syntax/index.ts";
import { isLocal, TYPESCRIPT_FILE } from "../common/local-files.ts";
import { offerCommonJsNames } from "./commonjs-names.ts";
import { exposeVariables } from "./file-variables.ts";
import { jsxSettingsOfFile } from "./jsx.ts";
import { GUARD, SHADOW_SUFFIX } from "./names.ts";
import { offerDeno } from "./offer-deno.ts";
import { hasJsx, readAgainIfGarbled, readSource } from "./read-source.ts";
import { positionAt, SourceError, syntaxErrorAt } from "./source-error.ts";
import { makeStoppable } from "./stoppable.ts";
import { suspension } from "./suspension.ts";
import { transpile, type Transpiled } from "./transpile.ts";
import { tsconfigFor } from "./tsconfig.ts";
import { mendOutput } from "./typescript-output.ts";
import { declareUnit } from "./unit.ts";

export interface CompiledFile {
  code: string;
  /** Unset for a file of JavaScript, which needs no such step. */
  transpiled: Transpiled | undefined;
  edits: MagicString;
}

export interface FileOptions {
  /** As Node has read it. */
  text?: string | undefined;
  sourceMap?: boolean;
  /** Is shown the file as JavaScript. It may blank parts of imports and exports, which moves nothing. */
  link?: (program: Oxc.Program, edits: MagicString) => void;
}

/**
 * A JavaScript file larger than this is a bundle or data, which would take seconds to compile. It runs as a package
 * does.
 */
const LARGEST_SCRIPT = 500_000;

function usesImportMeta(program: Oxc.Program, text: string): boolean {
  let uses = false;
  if (text.includes("meta"))
    walk(program, (node) => void (uses ||= node.type === "MetaProperty" && node.meta.name === "import"));
  return uses;
}

/** Throws `SourceError` for TypeScript. JavaScript that does not parse is left for Node to complain of. */
export function compileUnit(unit: SourceUnit, { sourceMap = false, link }: FileOptions): CompiledFile {
  const { text, kind, jsx, config, isPackage, folder } = unit;
  const surroundings = folder === undefined ? undefined : { folder };
  const format = kind === "commonjs" ? kind : "module";
  const transpiled =
    kind === "javascript" ? undefined : transpile(text, { config, jsx, format, sourceMap, surroundings });
  const edits = new MagicString(transpiled?.code ?? text);
  if (!transpiled && text.length > LARGEST_SCRIPT) return { code: text, transpiled, edits };
  const { program, errors } = parseModuleOrBody(edits.original);
  if (errors.length > 0) return { code: edits.original, transpiled, edits };
  link?.(program, edits);
  if (transpiled) mendOutput(program, transpiled.survey, edits);
  const renamed = isPackage ? new Set<Node>() : offerDeno(program, edits);
  const ofCommonJs = !isPackage && kind === "module" ? offerCommonJsNames(program, edits) : undefined;
  const nameOf = (node: Node & { name: string }): string =>
    ofCommonJs?.get(node) ?? node.name + (renamed.has(node) ? SHADOW_SUFFIX : "");
  if (!isPackage) makeStoppable(program, { edits, nameOf, isRenamed: (node) => renamed.has(node) });
  if (!isPackage && usesImportMeta(program, text))
    edits.appendLeft(program.body[0]!.start, `${RUNTIME}.tidyMeta(import.meta);`);
  if (!isPackage && suspension(program)) edits.appendLeft(program.body[0]!.start, `const ${GUARD}=${GUARDED_MARK}0);`);
  const ending = declareUnit(unit) + (isPackage ? "" : exposeVariables(program, edits));
  return { code: edits.toString() + ending, transpiled, edits };
}

/** Compiles a file of TypeScript, or one of the user's own of JavaScript. */
export function compileFile(file: string, format: "module" | "commonjs", options: FileOptions = {}): CompiledFile {
  const text = options.text === undefined ? readSource(file) : readAgainIfGarbled(file, options.text);
  const jsx = hasJsx(file, text);
  const unit: SourceUnit = TYPESCRIPT_FILE.test(file)
    ? {
        text,
        kind: format,
        jsx,
        config: jsx ? jsxSettingsOfFile(file, text) : tsconfigFor(dirname(file)).options,
        isPackage: !isLocal(file),
      }
    : { text, kind: "javascript", jsx: false, config: {} };
  if ("emitDecoratorMetadata" in unit.config) unit.folder = dirname(file);
  try {
    return compileUnit(unit, options);
  } catch (error) {
    // JavaScript that is too deep for the compiler runs as a package does.
    if (error instanceof RangeError && unit.kind === "javascript")
      return { code: text, transpiled: undefined, edits: new MagicString(text) };
    throw error instanceof SourceError ? syntaxErrorAt(error.message, file, positionAt(text, error.offset)) : error;
  }
}
