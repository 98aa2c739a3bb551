import { join } from "node:path";
import { compileFunction, runInThisContext } from "node:vm";
import { cellLabel } from "../../common/cell-label.ts";
import { ANNOUNCEMENT_URL } from "../../common/debugger-messages.ts";
import { compileCell, type CompiledCell, type CompileOptions } from "../../compiler/compile-cell.ts";
import { ambientOf, typeSourcesIn, type TypeSource } from "../../compiler/earlier-types.ts";
import { LINE_BREAK, positionAt, SourceError, syntaxErrorAt } from "../../compiler/source-error.ts";
import { tsconfigFor, type Tsconfig } from "../../compiler/tsconfig.ts";
import { adviceFor } from "../errors/habits.ts";
import { positionsAt, registerScript, type CellScript } from "../errors/scripts.ts";
import { print } from "../output/publish.ts";
import { noteTouches } from "../settings/suspects.ts";
import { debugging } from "../thread/debugging.ts";
import { NOTEBOOK_NAME, notebookFolder } from "../thread/folder.ts";
import { earlierOutlines } from "../variables/outlines.ts";
import { isOffered, isReserved, isShadowed } from "../variables/shadows.ts";
import { isUsedByFunctions, needsWatching, variable } from "../variables/variables.ts";
import { bindImports } from "./bind-imports.ts";
import { CellHandle } from "./cell-handle.ts";

export interface Cell {
  cellId: string;
  /** The whole cell as typed. */
  typed: string;
  /** The length of the kernel's own code at the start of what is compiled. */
  lead?: number | undefined;
}

/** The value is boxed so that a promise or a Pending is not unwrapped on its way out. */
export type CellResult = [value: unknown, declarations?: Record<string, unknown>];
export type CellFunction = (handle: Pick<CellHandle, "isPromise">) => Promise<CellResult>;

export interface Prepared {
  compiled: CompiledCell;
  script: CellScript;
  fn: CellFunction;
}

let latestTsconfig: Tsconfig | undefined;
/** Kept only for the metadata of decorators. */
const typeSources = new Map<string, TypeSource | undefined>();

/** Remembers each answer, so that compiling again for a source map gives the same code. */
function remembering<Rest extends unknown[], Answer>(test: (name: string, ...rest: Rest) => Answer) {
  let answers: Map<string, Answer> | undefined;
  return (name: string, ...rest: Rest): Answer => {
    answers ??= new Map();
    if (!answers.has(name)) answers.set(name, test(name, ...rest));
    return answers.get(name)!;
  };
}

const isPrivate: CompileOptions["isPrivate"] = (name, declaredHere) => {
  const isWritable = declaredHere
    ? declaredHere === "let" || declaredHere === "var"
    : variable(name) && !needsWatching(name);
  // The debugger shows variables where they were declared, so loops then leave them there.
  return isWritable === true && !debugging.isOn && !isUsedByFunctions(name);
};

/** Compiles `source`, a cell or a part of one, and runs nothing. */
export function prepare(source: string, cell: Cell, overrides?: Partial<CompileOptions>): Prepared {
  const folder = notebookFolder();
  const tsconfig = tsconfigFor(folder);
  if (tsconfig.problem && tsconfig !== latestTsconfig) print("stderr", `${tsconfig.problem}\n`);
  latestTsconfig = tsconfig;
  const shadowed = overrides?.isShadowed ?? isShadowed;
  const options: CompileOptions = {
    config: tsconfig.options,
    folder,
    declarations: overrides?.declarations ?? "shared",
    isReserved,
    isShadowed: (name) => isReserved(name) && wasShadowed(name),
    isOffered: (name) => isReserved(name) && wasOffered(name),
    isPrivate: remembering(overrides?.isPrivate ?? isPrivate),
    isLexical: remembering((name) => Boolean(variable(name)?.constant || variable(name)?.isLexical)),
    isVariable: remembering((name) => variable(name) !== undefined),
    earlierOutlines: remembering(overrides?.earlierOutlines ?? earlierOutlines),
    ambient: tsconfig.options.emitDecoratorMetadata ? ambientOf(typeSources.values()) : undefined,
  };
  const wasShadowed = remembering(shadowed);
  const wasOffered = remembering(isOffered);
  const script = registerScript({ ...cell, source, options });
  try {
    const compiled = compileCell(source, options);
    const { program, text } = compiled.written;
    if (options.ambient) for (const [name, each] of typeSourcesIn(program, text)) typeSources.set(name, each);
    // Not `new Script`, which would leave every cell in V8's compilation cache.
    // Libraries find packages from their caller's file name. All else knows the cell by its URL.
    const code = `${compiled.code}\n//# sourceURL=${script.url}`;
    const fn = (compileFunction(code, [], { filename: join(folder, NOTEBOOK_NAME) }) as () => CellFunction)();
    // Gives the debugger a moment to set the cell's breakpoints.
    if (debugging.isOn) runInThisContext("debugger", { filename: ANNOUNCEMENT_URL });
    return { compiled, script, fn };
  } catch (error) {
    throw located(error, script);
  }
}

function located(error: unknown, { url, source, cellId }: CellScript): unknown {
  if (error instanceof SourceError) {
    const position = positionAt(source, error.offset);
    const advice = adviceFor(source.split(LINE_BREAK)[position.line - 1] ?? "");
    return syntaxErrorAt(error.message + advice, cellLabel(cellId), position);
  }
  // V8 finds what the compiler lets pass, such as a bad regular expression. Node puts the place above the stack.
  const match = error instanceof SyntaxError && /^.*:(\d+)\n.*\n([ \t]*)/.exec(error.stack ?? "");
  const position = match && positionsAt(url)?.typed({ line: Number(match[1]), column: match[2]!.length });
  return position ? syntaxErrorAt(error.message, cellLabel(cellId), position) : error;
}

/** Runs code in the notebook's variables, on this thread. Code that does not compile throws at once. */
export function evaluate(source: string, cell: Cell): Promise<CellResult> {
  const { compiled, script, fn } = prepare(source, cell);
  const run = (): Promise<CellResult> => {
    const noteEnd = compiled.touches.length > 0 && noteTouches(compiled.touches, cellLabel(cell.cellId));
    const result = new CellHandle(compiled.plan, script).run(fn);
    if (noteEnd) void result.then(([value]) => noteEnd(value), noteEnd);
    return result;
  };
  return compiled.imports.length > 0 ? bindImports(compiled, cellLabel(cell.cellId)).then(run) : run();
}
