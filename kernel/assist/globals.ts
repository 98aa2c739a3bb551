import { join } from "node:path";
import { buildFolder } from "../../scheduler/basics.ts";
import { webAssemblyTypes } from "./platform-types.ts";

// The types of what a cell finds without declaring it.

const typesOf = (file: string): string => join(buildFolder, "types/kernel/runtime/dialects", `${file}.d.ts`);

/** By the specifier that `GLOBALS` gives each. */
export const DIALECT_TYPES = new Map([
  ["dialect:deno", typesOf("deno/index")],
  ["dialect:ijavascript", typesOf("ijavascript")],
]);

const DENO_TYPES =
  "ChildProcess Command CommandOptions CommandOutput CommandStatus DirEntry FileInfo FsFile HttpServer NetAddr OpenOptions ServeHandler ServeOptions TestContext WriteFileOptions".split(
    " ",
  );

export const GLOBALS = `
declare const display: typeof import("async-node-kernel").display;
declare const prompt: typeof import("async-node-kernel").prompt;
declare const confirm: typeof import("async-node-kernel").confirm;
declare var _: any, __: any, ___: any, Out: Record<number, any>, In: string[];
declare var $$: import("dialect:ijavascript").Helpers;
declare const Deno: typeof import("dialect:deno").Deno;
declare namespace Deno { ${DENO_TYPES.map((name) => `type ${name} = import("dialect:deno").${name};`).join("")} }
declare namespace JSX { interface IntrinsicElements { [tag: string]: any } interface Element {} interface ElementChildrenAttribute { children: {} } }
${webAssemblyTypes()}
`;
