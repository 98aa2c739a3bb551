import type MagicString from "magic-string";
import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { attributesOf, summariseImport, walk, type ImportSummary, type Node } from "../../scheduler/syntax/index.ts";

/**
 * Takes `import` and `export` out of a cell. The imports are run before it; an export is an ordinary declaration,
 * since every top-level name is shared anyway. Gives the imports and the statements that remain.
 */
export function removeModuleSyntax(
  program: Oxc.Program,
  edits: MagicString,
): { imports: ImportSummary[]; statements: Node[] } {
  const imports: ImportSummary[] = [];
  const statements: Node[] = [];
  const blank = (start: number, end: number, text = ";"): void => void edits.update(start, end, text);
  for (const statement of program.body) {
    if (statement.type === "ImportDeclaration") {
      imports.push(summariseImport(statement));
      blank(statement.start, statement.end);
    } else if (statement.type === "ExportDefaultDeclaration") {
      const { declaration } = statement;
      const isNamed =
        (declaration.type === "FunctionDeclaration" || declaration.type === "ClassDeclaration") && declaration.id;
      blank(statement.start, declaration.start, isNamed ? ";" : "void ");
      if (isNamed) statements.push(declaration);
      else edits.prependRight(declaration.start, "(").appendLeft(declaration.end, ");");
    } else if (statement.type === "ExportNamedDeclaration" && statement.declaration) {
      blank(statement.start, statement.declaration.start);
      statements.push(statement.declaration);
    } else if (statement.type === "ExportNamedDeclaration" || statement.type === "ExportAllDeclaration") {
      const { source, attributes } = statement;
      if (source) imports.push({ specifier: source.value, attributes: attributesOf(attributes), bindings: [] });
      blank(statement.start, statement.end);
    } else if (statement.type !== "EmptyStatement") {
      statements.push(statement);
    }
  }
  return { imports, statements };
}

/** Has `import()` and `import.meta` start from the notebook's folder. */
export function redirectImports(program: Oxc.Program, edits: MagicString, folder: string): void {
  walk(program, (node) => {
    if (node.type === "ImportExpression") edits.update(node.start, node.start + "import".length, `${RUNTIME}.import`);
    else if (node.type === "MetaProperty" && node.meta.name === "import")
      edits.update(node.start, node.end, `(${RUNTIME}?.importMeta(${JSON.stringify(folder)}))`);
  });
}
