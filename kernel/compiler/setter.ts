import type * as Oxc from "oxc-parser";
import { SETTER_NAME } from "../../scheduler/basics.ts";
import { outerReferences } from "../../scheduler/syntax/index.ts";
import { findTopLevel } from "./declarations.ts";

/**
 * The function by which another thread's copy of a file gets the present values of its variables. It has only those
 * that a function assigns to, since V8 may take any other for a constant.
 */
export function declareSetter(program: Oxc.Program): string {
  const statements = program.body.map((node) => (node.type === "ExportNamedDeclaration" && node.declaration) || node);
  const { names } = findTopLevel(statements);
  const isVariable = (name: string): boolean => names.has(name) && names.get(name) !== "const";
  if (![...names.values()].some((kind) => kind === "let" || kind === "var")) return "";
  const written = outerReferences(program).filter(
    ({ name, isWrite, isDeferred }) => isWrite && isDeferred && isVariable(name),
  );
  const cases = Array.from(
    new Set(written.map(({ name }) => name)),
    (name) => `case"${name}":return ${name}=${SETTER_NAME}_to;`,
  );
  // It names itself, because V8 keeps only what some closure uses.
  const body = `${SETTER_NAME};switch(${SETTER_NAME}_name){${cases.join("")}}`;
  return cases.length > 0 ? `\n;function ${SETTER_NAME}(${SETTER_NAME}_name,${SETTER_NAME}_to){${body}}` : "";
}
