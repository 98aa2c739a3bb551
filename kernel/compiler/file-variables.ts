import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { EXPORTS_NAME, RUNTIME, SETTER_NAME, UNIT_NAME } from "../../scheduler/basics.ts";
import { isFunction, outerReferences, withoutExport, withoutParentheses } from "../../scheduler/syntax/index.ts";
import { findTopLevel, type TopLevel } from "./declarations.ts";

// What lets another thread's copy of an own file follow this one's variables. See the scheduler's `module-survey.ts`.

const DEFAULT_NAME = `${RUNTIME}_default`;

/** Gives the default export a variable, unless it is a function or a class, which would take that name. */
function nameDefault({ body }: Oxc.Program, edits: MagicString): boolean {
  const value = body.find((statement) => statement.type === "ExportDefaultDeclaration")?.declaration;
  if (!value || /Function|Class/.test(withoutParentheses(value).type)) return false;
  edits.prependLeft(value.start, ` ${DEFAULT_NAME}=`);
  return true;
}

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
  const exported = `${EXPORTS_NAME}:typeof module=="object"&&module?.exports`;
  return `\n;${RUNTIME}.loaded(${UNIT_NAME},{${[...data, exported].join()}});`;
}

/** V8 drops a namespace that no function uses, though the file may have handed its functions to a package. */
function keepNamespaces({ body }: Oxc.Program): string {
  const specifiers = body.flatMap((statement) => (statement.type === "ImportDeclaration" ? statement.specifiers : []));
  const names = specifiers.flatMap(({ type, local }) => (type === "ImportNamespaceSpecifier" ? local.name : []));
  return names.length > 0 ? `\n;void(()=>[${names.join()}]);` : "";
}

/** Gives the lines that end the file. */
export function exposeVariables(program: Oxc.Program, edits: MagicString): string {
  const topLevel = findTopLevel(program.body.map(withoutExport));
  const access = declareSetter(program, topLevel) + keepNamespaces(program);
  if (!nameDefault(program, edits)) return access + noteValues(topLevel);
  topLevel.names.set(DEFAULT_NAME, "var");
  return `${access}\n;var ${DEFAULT_NAME};${noteValues(topLevel)}`;
}
