import type * as Oxc from "oxc-parser";
import { boundIdentifiers, nameOfExport, withoutExport, type Node } from "../../scheduler/syntax/index.ts";

// TypeScript adds up the enums and namespaces of one name. Here that goes on from cell to cell.

/** What one declaration of an enum or a namespace has in it. Plain data. */
export interface Outline {
  name: string;
  kind: "enum" | "namespace" | "value";
  members: Outline[];
}

/** The outlines that earlier cells gave a name, which are none for a function. Undefined if nothing can add to it. */
export type EarlierOutlines = (name: string) => Outline[] | undefined;

export interface Merging {
  /** The cell's own enums and namespaces. */
  outlines: Outline[];
  /** Those of them that add to what earlier cells declared, and what that is. */
  earlier: Record<string, Outline[]>;
  /** The same for the compiler, as one line of ambient declarations. */
  declarations: string;
}

const valueNamed = (name: string): Outline => ({ name, kind: "value", members: [] });

export function nameOfMember({ id }: Oxc.TSEnumMember): string {
  return id.type === "TemplateLiteral" ? (id.quasis[0]?.value.cooked ?? "") : nameOfExport(id);
}

function exportsOf(statement: Node): Outline[] {
  const node = withoutExport(statement);
  if (node === statement) return [];
  if (node.type === "VariableDeclaration")
    return node.declarations.flatMap(({ id }) => boundIdentifiers(id)).map(({ name }) => valueNamed(name));
  const isNamedValue = node.type === "FunctionDeclaration" || node.type === "ClassDeclaration";
  const outline = isNamedValue && node.id ? valueNamed(node.id.name) : outlineOf(node);
  return outline ? [outline] : [];
}

/** `namespace A.B {}` is one namespace in another. */
function nested(id: Node, members: Outline[]): Outline | undefined {
  if (id.type === "Identifier") return { name: id.name, kind: "namespace", members };
  return id.type === "TSQualifiedName" ? nested(id.left, [nested(id.right, members)!]) : undefined;
}

export function outlineOf(node: Node): Outline | undefined {
  if (node.type === "TSEnumDeclaration" && !node.declare)
    return { name: node.id.name, kind: "enum", members: node.body.members.map(nameOfMember).map(valueNamed) };
  if (node.type !== "TSModuleDeclaration" || node.declare) return undefined;
  return nested(node.id, node.body?.body.flatMap(exportsOf) ?? []);
}

/** An enum that TypeScript would refuse beside the earlier ones is meant to take their place. */
function continues({ body: { members } }: Oxc.TSEnumDeclaration, earlier: Outline[]): boolean {
  const taken = new Set(earlier.flatMap((outline) => outline.members.map(({ name }) => name)));
  const isNumberedOn = Boolean(members[0]?.initializer) || earlier.every(({ kind }) => kind !== "enum");
  return earlier.length > 0 && isNumberedOn && !members.some((member) => taken.has(nameOfMember(member)));
}

function ambient({ name, kind, members }: Outline): string {
  if (kind === "value") return `let ${name}:any;`;
  // With a call for a value, the compiler reads each member as the code runs.
  if (kind === "enum") return `enum ${name}{${members.map((member) => `${JSON.stringify(member.name)}=f()`).join()}}`;
  return `namespace ${name}{${members.map(ambient).join("")}}`;
}

export function findMerging({ body }: Oxc.Program, earlierOutlines: EarlierOutlines): Merging {
  const merging: Merging = { outlines: [], earlier: {}, declarations: "" };
  const seen = new Set<string>();
  for (const statement of body) {
    const node = withoutExport(statement);
    if ((node.type === "FunctionDeclaration" || node.type === "ClassDeclaration") && node.id) seen.add(node.id.name);
    const outline = outlineOf(node);
    if (!outline) continue;
    merging.outlines.push(outline);
    const earlier = seen.has(outline.name) ? undefined : earlierOutlines(outline.name);
    seen.add(outline.name);
    if (!earlier || (node.type === "TSEnumDeclaration" && !continues(node, earlier))) continue;
    merging.earlier[outline.name] = earlier;
    // Declarations merge only if their modifiers agree.
    const modifiers = `${node === statement ? "" : "export "}declare `;
    const isConst = node.type === "TSEnumDeclaration" && node.const;
    merging.declarations += ";";
    for (const each of earlier)
      merging.declarations += `${modifiers}${isConst && each.kind === "enum" ? "const " : ""}${ambient(each)}`;
  }
  return merging;
}
