import ts from "typescript";
import { withoutMagics } from "../compiler/find-magics.ts";
import { readCell } from "../compiler/read-cell.ts";

export interface Declaration {
  cell: Cell;
  /** JupyterLab's word for its kind. */
  type: string;
  isMutable: boolean;
  /** Where its statement stands in the cell's code. */
  range: [start: number, end: number];
}

/** A cell as a module: it imports the names it mentions from the cells that declared them, and exports its own. */
export interface Cell {
  id: number;
  code: string;
  jsx: boolean;
  /** One line that goes before the code. */
  header: string;
  declares: Map<string, Declaration>;
  needs: Set<Cell>;
  /** Its declarations with all types written out, once they have been worked out. */
  summary?: string;
}

export const MODULE_PREFIX = "__cell_";

function namesIn(binding: ts.BindingName): string[] {
  if (ts.isIdentifier(binding)) return [binding.text];
  return binding.elements.flatMap((element) => (ts.isBindingElement(element) ? namesIn(element.name) : []));
}

function declaredBy(statement: ts.Statement): { names: string[]; type: string; isMutable?: boolean } | undefined {
  if (ts.isVariableStatement(statement)) {
    const { declarations, flags } = statement.declarationList;
    const isFunction = declarations.every(({ initializer }) => initializer && ts.isFunctionLike(initializer));
    const isMutable = (flags & (ts.NodeFlags.Const | ts.NodeFlags.Using)) === 0;
    return {
      names: declarations.flatMap(({ name }) => namesIn(name)),
      type: isFunction ? "function" : "instance",
      isMutable,
    };
  }
  if (ts.isImportDeclaration(statement)) {
    const { name, namedBindings: bindings } = statement.importClause ?? {};
    const named = bindings && (ts.isNamespaceImport(bindings) ? [bindings] : bindings.elements);
    return {
      names: [...(name ? [name.text] : []), ...(named?.map((binding) => binding.name.text) ?? [])],
      type: "module",
    };
  }
  const { name } = statement as { name?: ts.Node };
  if (!name || !ts.isIdentifier(name) || (name.text === "global" && ts.isModuleDeclaration(statement)))
    return undefined;
  const type = ts.isFunctionDeclaration(statement)
    ? "function"
    : ts.isModuleDeclaration(statement)
      ? "module"
      : "class";
  return { names: [name.text], type };
}

/** Knows which cell last declared each name. A cell is forgotten when nothing leads to it any more. */
export class Notebook {
  readonly declarations = new Map<string, Declaration>();
  #count = 0;

  withoutMagics(typed: string): string {
    return withoutMagics(typed, (name) => name in globalThis || this.declarations.has(name));
  }

  /** Reads code as the next cell, without adding it. */
  read(typed: string): Cell {
    const code = this.withoutMagics(typed).replace(/^(\s*)#!/, "$1//");
    const jsx = /<\/|\/>/.test(code) && readCell(code).jsx;
    const cell: Cell = { id: ++this.#count, code, jsx, header: "", declares: new Map(), needs: new Set() };
    const file = ts.createSourceFile(jsx ? "cell.tsx" : "cell.ts", code, ts.ScriptTarget.Latest);
    for (const statement of file.statements) {
      const { names = [], type = "", isMutable = false } = declaredBy(statement) ?? {};
      const range: Declaration["range"] = [statement.getStart(file, true), statement.end];
      for (const name of names) if (name) cell.declares.set(name, { cell, type, isMutable, range });
    }
    for (const name of new Set(code.match(/[\p{ID_Start}_$][\p{ID_Continue}$]*/gu))) {
      const declaration = cell.declares.has(name) ? undefined : this.declarations.get(name);
      if (!declaration) continue;
      const from = `"./${MODULE_PREFIX}${declaration.cell.id}"`;
      // An import cannot be assigned to. A copy can, but has lost its doc comment.
      const word = name.replaceAll("$", "\\$");
      const isAssigned =
        declaration.isMutable &&
        new RegExp(`${word}\\s*([-+*/%&|^?<>]*=[^=]|\\+\\+|--)|(\\+\\+|--)${word}|[\\]}]\\s*=[^=]`).test(code);
      cell.header += isAssigned
        ? `declare let ${name}: typeof import(${from}).${name};`
        : `import { ${name} } from ${from};`;
      cell.needs.add(declaration.cell);
    }
    cell.header += "export {};\n";
    return cell;
  }

  add(typed: string): void {
    for (const [name, declaration] of this.read(typed).declares) this.declarations.set(name, declaration);
  }

  forget(names: string[]): void {
    if (names.length === 0) this.declarations.clear();
    for (const name of names) this.declarations.delete(name);
  }
}
