import type { DebugProtocol } from "@vscode/debugprotocol";
import type { DisplayContent } from "../../protocol/messages.ts";

// What the debugger, on the socket thread, and its target, on the main thread, both know.

/** A script of this name pauses once a cell is compiled, so that its breakpoints can be set before it runs. */
export const ANNOUNCEMENT_URL = "async-node-cell-compiled";

/** A place in compiled code, as the inspector counts: from 0. */
export interface ScriptPlace {
  url: string;
  lineNumber: number;
  columnNumber: number;
}

/** A place as typed, counting from 1. */
export interface TypedPlace {
  path: string;
  /** What to call the source. */
  label: string;
  line: number;
  column: number;
  /** Whether the compiler's own code stands there, and whether that is the end of a cell. */
  isBookkeeping: boolean;
  isCellEnd: boolean;
}

/** Where a breakpoint goes: in one script, or in every version of a file that has been or will be loaded. */
export interface Placement {
  where: { url: string } | { urlRegex: string };
  lineNumber: number;
  columnNumber: number;
  /** The line as typed. */
  line: number;
}

/** The helpers that the debugger calls on the main thread. An `unknown` is a value that lives there. */
export interface DebugTarget {
  cellSource(path: string): string | undefined;
  /** Null for a place in Node or the kernel. */
  typedPlaces(places: ScriptPlace[]): (TypedPlace | null)[];
  placements(path: string, lines: number[]): Placement[][];
  compileExpression(typed: string): string;
  judgeException(onlyUncaught: boolean, exception: unknown): string | null;
  globals(): DebugProtocol.Variable[];
  variables(request: DebugProtocol.VariablesArguments): DebugProtocol.Variable[];
  scopes(kinds: string[], self: unknown, ...objects: object[]): DebugProtocol.Scope[];
  describeResult(value: unknown): DebugProtocol.Variable;
  richForm(value: unknown): DisplayContent;
  declareGlobal(name: string, value: unknown): DebugProtocol.Variable;
  release(): void;
}
