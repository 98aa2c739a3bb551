import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import type * as Oxc from "oxc-parser";
import { BoundedMap } from "../../../scheduler/basics.ts";
import { hasModuleSyntax, nameOfExport, walk, type Node } from "../../../scheduler/syntax/index.ts";
import { stampOf, TYPESCRIPT_FILE } from "../../common/local-files.ts";
import { exportsAsCommonJs } from "../../compiler/commonjs-names.ts";
import { readSource } from "../../compiler/read-source.ts";

// Node finds the names of a CommonJS module by reading its text, and misses those that it makes as it runs. A file that
// wants such names is given a small module in its place, which takes them from the real one.

/** By name, whether it is an error if the module lacks it. */
type Members = Map<string, boolean>;

const MARK = "members=";
/** By importer, and then by specifier. */
const wanted = new Map<string, Map<string, Members>>();
const formats = new BoundedMap<string, boolean>(1000);

function keysOf(pattern: Node): string[] {
  const properties = pattern.type === "ObjectPattern" ? pattern.properties : [];
  return properties.flatMap((each) =>
    each.type === "Property" && !each.computed && each.key.type === "Identifier" ? each.key.name : [],
  );
}

/** Adds what the program reads of each of its namespace imports. */
function addMembersRead(program: Oxc.Program, namespaces: Map<string, Members>): void {
  const add = (holder: Node | null, names: string[]): void => {
    const members = holder?.type === "Identifier" ? namespaces.get(holder.name) : undefined;
    for (const name of members ? names : []) if (!members!.has(name)) members!.set(name, false);
  };
  walk(program, (node) => {
    if (node.type === "VariableDeclarator") add(node.init, keysOf(node.id));
    else if (node.type === "MemberExpression" && !node.computed) add(node.object, [node.property.name]);
    else if (node.type === "MemberExpression" && node.property.type === "Literal")
      add(node.object, [String(node.property.value)]);
  });
}

/** Notes the names that a file takes from other modules, less the specifiers that were `dropped`. */
export function noteWanted(file: string, program: Oxc.Program, dropped?: Set<Node>): void {
  const bySpecifier = new Map<string, Members>();
  const namespaces = new Map<string, Members>();
  for (const node of program.body) {
    if (node.type !== "ImportDeclaration" && node.type !== "ExportNamedDeclaration") continue;
    if (!node.source || isBuiltin(node.source.value)) continue;
    const members: Members = bySpecifier.get(node.source.value) ?? new Map<string, boolean>();
    bySpecifier.set(node.source.value, members);
    for (const each of node.specifiers.filter((specifier) => !dropped?.has(specifier))) {
      if (each.type === "ImportNamespaceSpecifier") namespaces.set(each.local.name, members);
      else if (each.type === "ImportSpecifier") members.set(nameOfExport(each.imported), true);
      // A package with no declarations may be asked for a type.
      else if (each.type === "ExportSpecifier") members.set(nameOfExport(each.local), false);
    }
  }
  if (namespaces.size > 0) addMembersRead(program, namespaces);
  wanted.set(file, bySpecifier);
}

export function isCommonJsTypeScript(file: string): boolean {
  if (!/\.tsx?$/.test(file)) return file.endsWith(".cts");
  return formats.obtain(`${file} ${stampOf(file)}`, () => exportsAsCommonJs(readSource(file), file.endsWith("x")));
}

function isCommonJs(file: string): boolean {
  if (/\.(cjs|json|node)$/.test(file) || isCommonJsTypeScript(file)) return true;
  if (file.endsWith(".mjs") || TYPESCRIPT_FILE.test(file)) return false;
  return formats.obtain(`${file} ${stampOf(file)}`, () => !hasModuleSyntax(readFileSync(file, "utf8")));
}

/** The URL of the facade that `importer` needs for `file`, or else `url` itself. */
export function throughFacade(url: string, file: string, importer: string, specifier: string): string {
  const members = wanted.get(importer)?.get(specifier);
  members?.delete("default");
  if (!members?.size || !isCommonJs(file)) return url;
  return `${url}${url.includes("?") ? "&" : "?"}${MARK}${encodeURIComponent(JSON.stringify([specifier, ...members]))}`;
}

export function isFacade(url: string): boolean {
  return url.includes(`?${MARK}`) || url.includes(`&${MARK}`);
}

export function sourceOfFacade(url: string): string {
  const at = url.lastIndexOf(MARK);
  const real = JSON.stringify(url.slice(0, at - 1));
  const listed = decodeURIComponent(url.slice(at + MARK.length));
  const [specifier, ...members] = JSON.parse(listed) as [string, ...[name: string, isNeeded: boolean][]];
  const lines = members.map(([name, isNeeded], index) => {
    const key = JSON.stringify(name);
    const problem = JSON.stringify(`The module "${specifier}" has no export named "${name}"`);
    const check = isNeeded ? `if (!(${key} in Object(all))) throw new SyntaxError(${problem});` : "";
    return `${check}const member${index} = all?.[${key}]; export { member${index} as ${key} };`;
  });
  return `import all from ${real}; export * from ${real}; export default all; ${lines.join("\n")}`;
}
