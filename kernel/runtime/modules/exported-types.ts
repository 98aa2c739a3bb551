import { isBuiltin } from "node:module";
import type * as Oxc from "oxc-parser";
import { readTextFile } from "../../../protocol/text-file.ts";
import { BoundedMap, load } from "../../../scheduler/basics.ts";
import {
  boundIdentifiers,
  nameOfExport,
  parse,
  summariseImport,
  withoutExport,
  type Node,
} from "../../../scheduler/syntax/index.ts";
import { stampOf } from "../../common/local-files.ts";
import { ownEntryFile, OWN_ENTRIES } from "../../common/own-package.ts";
import { resolveTypes } from "./resolve.ts";

// A type leaves no trace in a module that runs. To tell one from a mistake, this reads the module's declarations.

type Kind = "type" | "value";
/** What a name is, or where to ask. */
type Meaning = Kind | { from: string; name: string };

interface Summary {
  names: Map<string, Meaning>;
  /** Its `export *`. */
  stars: { from: string; isTypeOnly: boolean }[];
}

const DECLARATIONS = /\.d\.[mc]?ts$/;
const summaries = new BoundedMap<string, Summary>(2000);

function isType(node: Node): boolean {
  if (node.type === "TSModuleDeclaration") return node.body?.body.map(withoutExport).every(isType) ?? true;
  return node.type === "TSInterfaceDeclaration" || node.type === "TSTypeAliasDeclaration";
}

function namesOf(node: Node): string[] {
  const ids =
    node.type === "VariableDeclaration" ? node.declarations.map(({ id }) => id) : "id" in node ? [node.id] : [];
  return ids.flatMap((id) => boundIdentifiers(id ?? null)).map(({ name }) => name);
}

/** The declarations of a CommonJS package stand in a namespace that it exports, or in a `declare module`. */
function flatten(statements: Node[]): Node[] {
  const assigned = statements.find((node) => node.type === "TSExportAssignment")?.expression;
  return statements.flatMap((node) => {
    if (node.type !== "TSModuleDeclaration") return node;
    const isExported = assigned?.type === "Identifier" && namesOf(node).includes(assigned.name);
    return isExported || node.id.type === "Literal" ? flatten(node.body?.body ?? []) : node;
  });
}

function localsOf(statements: Node[]): Map<string, Meaning> {
  const locals = new Map<string, Meaning>();
  for (const node of statements.map(withoutExport)) {
    for (const name of namesOf(node))
      if (locals.get(name) !== "value") locals.set(name, isType(node) ? "type" : "value");
    if (node.type !== "ImportDeclaration") continue;
    summariseImport(node).bindings.forEach(({ local, imported }, index) => {
      const specifier = node.specifiers[index]!;
      const isTypeOnly = node.importKind === "type" || ("importKind" in specifier && specifier.importKind === "type");
      locals.set(local, isTypeOnly ? "type" : imported ? { from: node.source.value, name: imported } : "value");
    });
  }
  return locals;
}

function meaningOf(
  specifier: Oxc.ExportSpecifier,
  list: Oxc.ExportNamedDeclaration,
  locals: Summary["names"],
): Meaning {
  const name = nameOfExport(specifier.local);
  if (list.exportKind === "type" || specifier.exportKind === "type") return "type";
  return list.source ? { from: list.source.value, name } : (locals.get(name) ?? "value");
}

function summarise(file: string): Summary {
  const lang = DECLARATIONS.test(file) ? "dts" : file.endsWith("x") ? "tsx" : "ts";
  const statements = flatten(parse(readTextFile(file), lang).program.body);
  const locals = localsOf(statements);
  // In a file of declarations, the word `export` may be left out.
  const { names, stars }: Summary = { names: new Map(lang === "dts" ? locals : []), stars: [] };
  for (const node of statements) {
    if (node.type === "ExportNamedDeclaration") {
      for (const name of namesOf(withoutExport(node))) names.set(name, locals.get(name)!);
      for (const each of node.specifiers) names.set(nameOfExport(each.exported), meaningOf(each, node, locals));
    } else if (node.type === "ExportDefaultDeclaration") {
      const { declaration } = node;
      const local = declaration.type === "Identifier" ? locals.get(declaration.name) : undefined;
      names.set("default", local ?? (isType(declaration) ? "type" : "value"));
    } else if (node.type === "ExportAllDeclaration") {
      const isTypeOnly = node.exportKind === "type";
      if (node.exported) names.set(nameOfExport(node.exported), isTypeOnly ? "type" : "value");
      else stars.push({ from: node.source.value, isTypeOnly });
    }
  }
  return { names, stars };
}

/** Gives the function that tells whether a name which `importer` takes from a module is only a type. */
export function typeTest(importer: string): (specifier: string, name: string) => boolean {
  const files = new Map<string, string | undefined>();
  const fileOf = (specifier: string, from: string): string | undefined => {
    const key = `${from}\0${specifier}`;
    if (!files.has(key))
      files.set(key, ownEntryFile(specifier) ? OWN_ENTRIES.get(specifier)?.types : resolveTypes(specifier, from));
    return files.get(key);
  };

  const kindOf = (specifier: string, name: string, from: string, seen: Set<string>): Kind | undefined => {
    // Node's own types all begin with a capital.
    if (isBuiltin(specifier))
      return name in (load(specifier) as object) ? "value" : /^[A-Z]/.test(name) ? "type" : undefined;
    const file = fileOf(specifier, from);
    if (!file || seen.has(`${file}\0${name}`)) return undefined;
    seen.add(`${file}\0${name}`);
    const { names, stars } = summaries.obtain(`${file} ${stampOf(file)}`, () => summarise(file));
    const meaning = names.get(name);
    if (meaning) return typeof meaning === "string" ? meaning : kindOf(meaning.from, meaning.name, file, seen);
    for (const star of stars) {
      const kind = kindOf(star.from, name, file, seen);
      if (kind) return star.isTypeOnly ? "type" : kind;
    }
    return undefined;
  };
  return (specifier, name) => kindOf(specifier, name, importer, new Set()) === "type";
}
