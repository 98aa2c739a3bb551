import type * as Oxc from "oxc-parser";
import { RUNTIME, SETTER_NAME, UNIT_NAME } from "../../scheduler/basics.ts";
import { isFunction, outerReferences, withoutExport } from "../../scheduler/syntax/index.ts";
import { findTopLevel, type TopLevel } from "./declarations.ts";

// What lets another thread's copy of an own file follow this one's variables. See the scheduler's `module-survey.ts`.

/** It has only the variables that a function assigns to, since V8 may take any other for a constant. */
function declareSetter(program: Oxc.Program, { names }: TopLevel): string {
  const isVariable = (name: string): boolean => names.get(name) === "let" || names.get(name) === "var";
  const references = [...names.keys()].some(isVariable) ? outerReferences(program) : [];
  const written = references.filter(({ name, isWrite, isDeferred }) => isWrite && isDeferred && isVariable(name));
  const [key, value] = [`${SETTER_NAME}_name`, `${SETTER_NAME}_value`];
  const cases = Array.from(
    new Set(written.map(({ name }) => name)),
    (name) => `case"${name}":return ${name}=${value};`,
  );
  // It names itself, because V8 keeps only what some closure uses.
  const body = `${SETTER_NAME};switch(${key}){${cases.join("")}}`;
  return cases.length > 0 ? `\n;function ${SETTER_NAME}(${key},${value}){${body}}` : "";
}

function noteValues({ names, variables }: TopLevel): string {
  const declarators = variables.flatMap(({ node }) => (node.kind === "const" ? node.declarations : []));
  const functions = new Set(
    declarators.flatMap(({ id, init }) => (id.type === "Identifier" && init && isFunction(init) ? id.name : [])),
  );
  const data = [...names].flatMap(([name, kind]) => (kind === "function" || functions.has(name) ? [] : name));
  const exported = `${RUNTIME}_exports:typeof module=="object"&&module?.exports`;
  return `\n;${RUNTIME}.loaded(${UNIT_NAME},{${[...data, exported].join()}});`;
}

/** The lines that end the file. */
export function exposeVariables(program: Oxc.Program): string {
  const topLevel = findTopLevel(program.body.map(withoutExport));
  return declareSetter(program, topLevel) + noteValues(topLevel);
}
