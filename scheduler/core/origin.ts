/** Where another thread finds a value by itself. */
export interface Origin {
  /** `own` is a part of this package; `loader` has the `require` and `import` of the referrer. */
  from: "global" | "own" | "import" | "require" | "loader";
  specifier: string;
  /** The file from which `specifier` is resolved. */
  referrer?: string;
  /** The keys that lead from the module to the value. */
  path: string[];
  attributes?: Record<string, string>;
  /** Differs when the module may have changed, so that a thread imports it again. */
  edition?: number;
}
