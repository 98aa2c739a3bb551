import MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { boundIdentifiers, withoutExport, type Node } from "../../scheduler/syntax/index.ts";
import { findMagics, withoutMagics } from "./find-magics.ts";
import { readCell } from "./read-cell.ts";
import { cellsOfNotebook, type NotebookCell } from "./read-notebook.ts";

// A notebook as one module of TypeScript, which exports all its top-level names. Cells may declare a name again and a
// module may not, so each becomes a `var`.

interface Names {
  exported: Set<string>;
  /** Those that the cells export themselves. */
  taken: Set<string>;
  imported: Map<string, string>;
}

function replaceKeyword(node: Oxc.VariableDeclaration, edits: MagicString): string[] {
  if (node.kind === "const" || node.kind === "let") edits.update(node.start, node.start + node.kind.length, "var");
  return node.declarations.flatMap(({ id }) => boundIdentifiers(id)).map(({ name }) => name);
}

/** Gives the names of the values that it declares. */
function redeclare(node: Node, edits: MagicString, { exported }: Names): string[] {
  if ("declare" in node && node.declare) return [];
  if (node.type === "VariableDeclaration") return replaceKeyword(node, edits);
  if (node.type === "ExpressionStatement" && node.expression.type === "AssignmentExpression") {
    // A cell may assign to a name that nothing declares.
    const { left } = node.expression;
    const isNew = left.type === "Identifier" && !exported.has(left.name) && !(left.name in globalThis);
    if (isNew) edits.prepend(`var ${left.name};`);
    return isNew ? [left.name] : [];
  }
  const name = "id" in node && node.id?.type === "Identifier" ? node.id.name : undefined;
  if (name === undefined || node.type === "TSDeclareFunction") return [];
  if (node.type !== "FunctionDeclaration" && node.type !== "ClassDeclaration") return [name];
  edits.prependRight(node.start, `var ${name} = `).appendLeft(node.end, ";");
  if (node.type === "FunctionDeclaration" && node.start > 0) edits.move(node.start, node.end, 0);
  return [name];
}

/** A second import of one name is left out. */
function mergeImport(node: Oxc.ImportDeclaration, edits: MagicString, { imported }: Names): void {
  const source = edits.original.slice(node.source.start, node.end);
  const statements = node.specifiers.flatMap((specifier) => {
    const text = edits.original.slice(specifier.start, specifier.end);
    const clause = specifier.type === "ImportSpecifier" ? `{ ${text} }` : text;
    const meaning = `${clause} ${node.source.value}`;
    if (imported.get(specifier.local.name) === meaning) return [];
    imported.set(specifier.local.name, meaning);
    return `import ${node.importKind === "type" ? "type " : ""}${clause} from ${source};`;
  });
  if (node.specifiers.length > 0) edits.update(node.start, node.end, statements.join("") || ";");
}

function convert({ code, number }: NotebookCell, file: string, names: Names): string {
  const isKnown = (name: string): boolean => name in globalThis || names.exported.has(name) || names.imported.has(name);
  const where = `Cell ${number} of ${file}`;
  if (findMagics(code, isKnown).some(({ assignedAt }) => assignedAt !== undefined))
    throw new SyntaxError(`${where} takes a value from a magic or a command, which an import does not run. Use %run.`);
  const { text, program, errors } = readCell(withoutMagics(code, isKnown));
  if (errors[0]) throw new SyntaxError(`${where} does not compile: ${errors[0].message}`);
  const edits = new MagicString(text);
  for (const statement of program.body) {
    const node = withoutExport(statement);
    if (node !== statement) edits.remove(statement.start, node.start);
    if (node.type === "ImportDeclaration") mergeImport(node, edits, names);
    else if (node.type === "ExportNamedDeclaration")
      for (const { exported } of node.specifiers) names.taken.add("name" in exported ? exported.name : exported.value);
    else for (const name of redeclare(node, edits, names)) names.exported.add(name);
  }
  return `// Cell ${number}\n${edits.toString()}\n;`;
}

export function moduleOfNotebook(json: string, file: string): string {
  const names: Names = { exported: new Set(), taken: new Set(), imported: new Map() };
  const code = cellsOfNotebook(json, file)
    .map((cell) => convert(cell, file, names))
    .join("\n");
  const exported = [...names.exported].filter((name) => !names.taken.has(name));
  const globals = {
    require: 'process.getBuiltinModule("node:module").createRequire(import.meta.filename)',
    __dirname: "import.meta.dirname",
  };
  const used = Object.entries(globals).filter(([name]) => code.includes(name) && !names.exported.has(name));
  return `${used.map(([name, value]) => `var ${name} = ${value};`).join("")}${code}\nexport { ${exported.join(", ")} };\n`;
}
