import { installRuntime, runtime } from "../../../scheduler/embedding.ts";
import { hideCompiledSource } from "../errors/plain-source.ts";
import { cleanAllStacks } from "../errors/stack.ts";
import { commonJsNamesOf } from "./commonjs-names.ts";
import { registerImportHooks } from "./register.ts";
import { installRequireHooks, requireChanges } from "./require-hooks.ts";

// Runs first in a Worker or a forked process that begins in a TypeScript file.

installRuntime();
runtime.commonJs = commonJsNamesOf;
hideCompiledSource();
cleanAllStacks();
installRequireHooks();
registerImportHooks({ requireChanges });
