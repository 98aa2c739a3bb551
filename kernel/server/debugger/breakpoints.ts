import type { DebugProtocol } from "@vscode/debugprotocol";
import { PATH_PREFIX } from "../../common/cell-paths.ts";
import type { MainInspector } from "../link/inspector.ts";
import type { TargetClient } from "./target-client.ts";

/** The breakpoints as the user set them, and those that V8 has been given for them. */
export class Breakpoints {
  readonly #inspector: MainInspector;
  readonly #target: TargetClient;
  readonly #wanted = new Map<string, DebugProtocol.SourceBreakpoint[]>();
  /** For each path, V8's breakpoint ids by what they were set with. */
  readonly #bound = new Map<string, Map<string, string>>();

  constructor(inspector: MainInspector, target: TargetClient) {
    this.#inspector = inspector;
    this.#target = target;
  }

  list(): { source: string; breakpoints: DebugProtocol.SourceBreakpoint[] }[] {
    return [...this.#wanted].map(([source, breakpoints]) => ({ source, breakpoints }));
  }

  async set(path: string, wanted: DebugProtocol.SourceBreakpoint[]): Promise<DebugProtocol.Breakpoint[]> {
    if (wanted.length > 0) this.#wanted.set(path, wanted);
    else this.#wanted.delete(path);
    const problems = await this.#bind(path);
    return wanted.map(({ line }, index) => {
      const message = problems[index];
      return { verified: message === undefined, line, source: { path }, ...(message && { message }) };
    });
  }

  /** Catches up with a cell that has just been compiled, and with files that have changed. */
  async bindAll(): Promise<void> {
    for (const path of this.#wanted.keys()) await this.#bind(path);
  }

  /** Returns for each breakpoint why it cannot be set, if it cannot. */
  async #bind(path: string): Promise<(string | undefined)[]> {
    const wanted = this.#wanted.get(path) ?? [];
    const placements = await this.#target.call(
      "placements",
      path,
      wanted.map(({ line }) => line),
    );
    const needed = new Set<string>();
    const problems: (string | undefined)[] = [];
    for (const [index, { condition: typed }] of wanted.entries()) {
      const places = placements[index] ?? [];
      try {
        const condition = typed ? await this.#target.call("compileExpression", typed) : undefined;
        for (const { where, lineNumber, columnNumber } of places)
          needed.add(JSON.stringify({ ...where, lineNumber, columnNumber, condition }));
        // A cell that has not run yet has no places.
        problems.push(
          places.length > 0 || path.startsWith(PATH_PREFIX) ? undefined : "No code was found at or after this line",
        );
      } catch (error) {
        problems.push(`The condition is not valid: ${(error as Error).message}`);
      }
    }
    const bound = this.#bound.get(path) ?? new Map<string, string>();
    this.#bound.set(path, bound);
    for (const [key, breakpointId] of bound) {
      if (!needed.has(key) && bound.delete(key))
        await this.#inspector.post("Debugger.removeBreakpoint", { breakpointId });
    }
    for (const key of [...needed].filter((each) => !bound.has(each))) {
      // V8 refuses a second breakpoint at one place, which is where two lines can lead.
      const answer = await this.#inspector
        .post<{ breakpointId: string }>("Debugger.setBreakpointByUrl", JSON.parse(key) as object)
        .catch(() => undefined);
      if (answer) bound.set(key, answer.breakpointId);
    }
    return problems;
  }
}
