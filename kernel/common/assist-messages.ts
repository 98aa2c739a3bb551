// What crosses between the socket thread and the assist thread. Offsets count UTF-16 units.

export interface Match {
  text: string;
  /** JupyterLab's word for its kind. */
  type: string;
  signature?: string;
}

export interface Completions {
  /** Set if the matches all fit already. A quoted path need not begin with what was typed. */
  isNarrowed?: true;
  start: number;
  end: number;
  matches: Match[];
  /** Whether a variable could stand there, a member after a dot, or a key in quotes. */
  place: "name" | "member" | "string" | "none";
}

export interface Help {
  /** The expression that the help is about. */
  subject: string;
  signature: string;
  documentation: string;
  source?: string | undefined;
}

export interface TypeProblem {
  /** Lines count from 1, columns from 0. */
  line: number;
  column: number;
  code: number;
  message: string;
  length: number;
}

export interface AssistApi {
  remember(code: string): void;
  /** No names means all. */
  forget(names: string[]): void;
  /** Reads the types that the next question is likely to need. */
  warm(): void;
  complete(code: string, offset: number): Completions;
  help(code: string, offset: number): Help | undefined;
  check(code: string): TypeProblem[];
}

export interface AssistCall {
  id: number;
  method: keyof AssistApi;
  args: unknown[];
}

export interface AssistAnswer {
  id: number;
  result?: unknown;
  error?: string;
}

export interface LiveValue {
  type: string;
  text: string;
  source?: string;
}
