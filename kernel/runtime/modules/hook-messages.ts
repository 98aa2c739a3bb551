// What the import hooks are told. They may be on a thread of Node's, which only imports reach.

export interface HookData {
  /** Counts the times that local CommonJS files were found changed. */
  requireChanges: Int32Array;
}

/** Importing a specifier with this before it says that its import failed. */
export const FAILED_IMPORT = "failed-import:";
/** The same, where the next try is to give packages the names of CommonJS modules that Node cannot find. */
export const UNLINKED_IMPORT = "unlinked-import:";
