import { dirname } from "node:path";
import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import { boundIdentifiers, commentsIn, parse, withoutExport, type Node } from "../../scheduler/syntax/index.ts";
import { findPackage } from "../common/packages.ts";
import { tsconfigFor, type Tsconfig } from "./tsconfig.ts";

// Whose elements JSX makes. A pragma decides, then tsconfig.json, then a variable named React. Else they are ours.

type Config = Tsconfig["options"];

export const OWN_JSX = {
  jsx: "react",
  jsxFactory: `${RUNTIME}.jsx`,
  jsxFragmentFactory: `${RUNTIME}.fragment`,
} as const;

function pragmasIn(text: string): Config {
  const comments = text.includes("@jsx")
    ? commentsIn(text, "code.tsx")
        .map(({ value }) => value)
        .join("\n")
    : "";
  const valueOf = (name: string): string | undefined => new RegExp(`@${name}[ \\t]+([^\\s*]+)`).exec(comments)?.[1];
  const [source, factory, runtime] = [valueOf("jsxImportSource"), valueOf("jsx"), valueOf("jsxRuntime")];
  if (source) return { jsx: "react-jsx", jsxImportSource: source };
  // tslab marks a cell with a bare `@jsx`, which another tag may follow.
  if (factory && !factory.startsWith("@"))
    return { jsx: "react", jsxFactory: factory, jsxFragmentFactory: valueOf("jsxFrag") ?? "React.Fragment" };
  return runtime ? { jsx: runtime === "classic" ? "react" : "react-jsx" } : {};
}

function namesOf(statement: Node): string[] {
  const node = withoutExport(statement);
  if (node.type === "ImportDeclaration") return node.specifiers.map(({ local }) => local.name);
  if (node.type !== "VariableDeclaration") return [];
  return node.declarations.flatMap(({ id }) => boundIdentifiers(id)).map(({ name }) => name);
}

function declaresReact({ body }: Oxc.Program): boolean {
  return body.flatMap(namesOf).includes("React");
}

export function jsxSettingsOfCell(config: Config, text: string, program: Oxc.Program, hasReact: () => boolean): Config {
  const chosen = { ...config, ...pragmasIn(text) };
  if (chosen.jsx) return chosen;
  return { ...chosen, ...(declaresReact(program) || hasReact() ? { jsx: "react" } : OWN_JSX) };
}

export function jsxSettingsOfFile(file: string, text: string): Config {
  const chosen = { ...tsconfigFor(dirname(file)).options, ...pragmasIn(text) };
  // Where React is installed, a file is for React.
  if (chosen.jsx || findPackage(chosen.jsxImportSource ?? "react", dirname(file))) return chosen;
  return { ...chosen, ...(declaresReact(parse(text, "tsx").program) ? { jsx: "react" } : OWN_JSX) };
}
