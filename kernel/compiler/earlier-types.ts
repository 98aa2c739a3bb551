import type * as Oxc from "oxc-parser";
import { summariseImport, withoutExport } from "../../scheduler/syntax/index.ts";

/** What `typed-emit.ts` must know of a name that an earlier cell declared. */
export interface TypeSource {
  /** Goes at the top of a module. */
  imports: string;
  /** Goes in its `declare global`. */
  declaration: string;
}

/** For each name that the cell declares: its source if it may be a type, and else undefined. */
export function typeSourcesIn({ body }: Oxc.Program, text: string): Map<string, TypeSource | undefined> {
  const sources = new Map<string, TypeSource | undefined>();
  for (const node of body.map(withoutExport)) {
    if (node.type === "ClassDeclaration" && node.id) sources.set(node.id.name, undefined);
    else if (node.type === "TSTypeAliasDeclaration" || node.type === "TSEnumDeclaration")
      sources.set(node.id.name, { imports: "", declaration: text.slice(node.start, node.end) });
    else if (node.type === "TSInterfaceDeclaration")
      sources.set(node.id.name, { imports: "", declaration: `interface ${node.id.name} {}` });
    else if (node.type === "ImportDeclaration") {
      for (const { local, imported } of summariseImport(node).bindings) {
        const imports = `import * as ${local}$ from ${JSON.stringify(node.source.value)};`;
        const declaration = `export import ${local} = ${local}$${imported ? `.${imported}` : ""}`;
        sources.set(local, { imports, declaration });
      }
    }
  }
  return sources;
}

export function ambientOf(all: Iterable<TypeSource | undefined>): string {
  const sources = [...all].filter((source) => source !== undefined);
  const declarations = sources.map(({ declaration }) => declaration).join("\n;");
  return `${sources.map(({ imports }) => imports).join("")}export {}; declare global { ${declarations}\n}`;
}
