/** Stand in for `import` and `import.meta`. They are as long as those, which keeps the columns of stack frames. */
export const IMPORT_NAME = "$mport";
export const IMPORT_META_NAME = "$mport_meta";
/** In the scope of a rebuilt function, says which of its variables are imports. */
export const ORIGINS_NAME = "$origins";
