import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { nameOfExport, outerReferences, summariseImport, type Node } from "../../../scheduler/syntax/index.ts";
import { typeTest } from "./exported-types.ts";
import { hasOnlyTypes } from "./resolve.ts";

// A transpiler sees one file, so it cannot tell whether `export { Shape } from "./shapes"` names a type. Node would
// refuse the module for it.

type List = Oxc.ImportDeclaration | Oxc.ExportNamedDeclaration;

function blank({ start, end }: Pick<Node, "start" | "end">, edits: MagicString): void {
  edits.update(start, end, edits.original.slice(start, end).replace(/[^\r\n]/g, " "));
}

/** Each goes with the comma after it. */
function blankSpecifiers(list: List, dropped: Set<Node>, edits: MagicString): void {
  const all: Node[] = list.specifiers;
  if (list.source && all.every((each) => dropped.has(each)) && all[0]!.type === "ImportDefaultSpecifier")
    return blank({ start: all[0]!.start, end: list.source.start }, edits);
  for (const each of all.filter((specifier) => dropped.has(specifier))) {
    const comma = edits.original[each.end] === "," ? 1 : 0;
    blank({ start: each.start, end: each.end + comma }, edits);
  }
}

/** The imported names that no code uses, but at most a list of exports. */
function findPassedOn(program: Oxc.Program, lists: List[], keepsUnused: boolean): Set<string> {
  const exported = lists.flatMap((list) => (list.source ? [] : (list.specifiers as Oxc.ExportSpecifier[])));
  if (exported.length === 0 && !keepsUnused) return new Set();
  const listed = new Set<Node>(exported.map(({ local }) => local));
  const used = new Set(outerReferences(program).flatMap(({ node, name }) => (listed.has(node) ? [] : name)));
  const imported = lists.flatMap((list) => (list.type === "ImportDeclaration" ? list.specifiers : []));
  return new Set(imported.map(({ local }) => local.name).filter((name) => !used.has(name)));
}

/** Blanks the types in the imports and exports of a transpiled file. Gives the specifiers that are gone. */
export function dropTypes(program: Oxc.Program, edits: MagicString, file: string, keepsUnused: boolean): Set<Node> {
  const lists = program.body.filter(
    (node) => node.type === "ImportDeclaration" || node.type === "ExportNamedDeclaration",
  );
  const isType = typeTest(file);
  const passedOn = findPassedOn(program, lists, keepsUnused);
  const dropped = new Set<Node>();
  const localTypes = new Set<string>();

  for (const list of lists.filter((each) => each.type === "ImportDeclaration")) {
    summariseImport(list).bindings.forEach(({ local, imported }, index) => {
      if (!imported || !passedOn.has(local) || !isType(list.source.value, imported)) return;
      dropped.add(list.specifiers[index]!);
      localTypes.add(local);
    });
  }
  for (const { source, specifiers } of lists.filter((each) => each.type === "ExportNamedDeclaration")) {
    for (const specifier of specifiers) {
      const name = nameOfExport(specifier.local);
      if (source ? isType(source.value, name) : localTypes.has(name)) dropped.add(specifier);
    }
  }

  for (const node of program.body) {
    const list = node.type === "ImportDeclaration" || node.type === "ExportNamedDeclaration" ? node : undefined;
    const specifiers: Node[] = list?.specifiers ?? [];
    const takesNoValue = node.type === "ExportAllDeclaration" || specifiers.every((each) => dropped.has(each));
    const source = "source" in node ? node.source?.value : undefined;
    if (takesNoValue && source && hasOnlyTypes(source, file)) blank(node, edits);
    else if (specifiers.some((each) => dropped.has(each))) blankSpecifiers(list!, dropped, edits);
  }
  return dropped;
}
