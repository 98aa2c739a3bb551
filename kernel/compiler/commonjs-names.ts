import { isBuiltin } from "node:module";
import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { outerReferences, parse, walk, type Node } from "../../scheduler/syntax/index.ts";
import { namesOf } from "./callees.ts";
import { renamer } from "./renaming.ts";
import { operandsOfTypeof } from "./variable-keys.ts";

// Most projects compile their TypeScript to CommonJS, so their files use its names. The kernel imports them as modules.

const NAME = /^(require|module|__dirname|__filename)$/;
const MAY_HAVE_NAME = /\b(require|module|__dirname|__filename)\b/;
const MAY_EXPORT = /\bexports\b|\bexport\s*=/;

/** The notebook's `require` finds the same there, and functions that use it travel and are cached as they are. */
function requiresOfBuiltIns(program: Oxc.Program): Set<Node> {
  const callees = new Set<Node>();
  walk(program, (node) => {
    const [first] = node.type === "CallExpression" ? node.arguments : [];
    if (node.type === "CallExpression" && first?.type === "Literal" && isBuiltin(String(first.value)))
      callees.add(node.callee);
  });
  return callees;
}

/** Gives a module its own, in place of the notebook's. Returns the text that each identifier now has. */
export function offerCommonJsNames(program: Oxc.Program, edits: MagicString): Map<Node, string> {
  const renamed = new Map<Node, string>();
  if (!MAY_HAVE_NAME.test(edits.original)) return renamed;
  const kept = new Set([...operandsOfTypeof(program), ...requiresOfBuiltIns(program)]);
  const rename = renamer(program, edits);
  for (const { name, node, isDeclared, isWrite } of outerReferences(program)) {
    if (!NAME.test(name) || isDeclared || isWrite || kept.has(node)) continue;
    renamed.set(node, `${RUNTIME}.commonJs(import.meta).${name}`);
    rename(node, renamed.get(node)!);
  }
  return renamed;
}

function exportsValues(statement: Node): boolean {
  if (statement.type !== "ExportNamedDeclaration") return /^Export(Default|All)Declaration$/.test(statement.type);
  return statement.exportKind !== "type";
}

/** Whether a file of TypeScript gives its exports as CommonJS does, and in no other way. */
export function exportsAsCommonJs(text: string, hasJsx: boolean): boolean {
  if (!MAY_EXPORT.test(text)) return false;
  const { program } = parse(text, hasJsx ? "tsx" : "ts");
  let doesSo = false;
  walk(program, (node) => {
    const target = node.type === "AssignmentExpression" ? namesOf(node.left)?.join(".") : undefined;
    const filled =
      node.type === "CallExpression" && namesOf(node.callee)?.[0] === "Object" ? node.arguments[0] : undefined;
    doesSo ||= /^(module\.)?exports$/.test((filled && namesOf(filled)?.join(".")) ?? "");
    doesSo ||= node.type === "TSExportAssignment" || /^(module\.exports\b|exports\.)/.test(target ?? "");
  });
  return doesSo && !program.body.some(exportsValues);
}
