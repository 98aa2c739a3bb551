import { createRequire } from "node:module";
import { resolve } from "node:path";
import { installRuntime, runtime } from "../../../scheduler/embedding.ts";
import { hideCompiledSource } from "../errors/plain-source.ts";
import { cleanAllStacks } from "../errors/stack.ts";
import { commonJsNamesOf } from "./commonjs-names.ts";
import { noteEntryFile } from "./entry-file.ts";
import { registerImportHooks } from "./register.ts";
import { installRequireHooks, requireChanges } from "./require-hooks.ts";

// Runs first in a Worker or a forked process that begins in a TypeScript file.

noteEntryFile();
installRuntime();
runtime.commonJs = commonJsNamesOf;
// A compiled file takes built-in modules from the global one, as it does in a notebook.
Object.defineProperty(globalThis, "require", {
  value: createRequire(resolve(process.argv[1] ?? "[eval]")),
  writable: true,
  configurable: true,
});
hideCompiledSource();
cleanAllStacks();
installRequireHooks();
registerImportHooks({ requireChanges });
