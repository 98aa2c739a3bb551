/** Where another thread finds a value by itself. */
export interface Origin {
  /**
   * `own` is a part of this package; `loader` has the `require` and `import` of the referrer; `setup` is a global that
   * code which runs on every thread has made; `file` is the top level of one of the user's files, if that is loaded
   * there.
   */
  from: "global" | "setup" | "own" | "import" | "require" | "loader" | "file";
  specifier: string;
  /** The file from which `specifier` is resolved. */
  referrer?: string;
  /** The keys that lead from the module to the value. */
  path: string[];
  /** For what a module does not export: the way on from there, through keys and the variables of functions. */
  way?: (string | { variable: string })[];
  attributes?: Record<string, string>;
  /** Differs when the module may have changed, so that a thread imports it again. */
  edition?: number;
}
