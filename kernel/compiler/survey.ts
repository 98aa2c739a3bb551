import type * as Oxc from "oxc-parser";
import { walk, withoutExport, type Node } from "../../scheduler/syntax/index.ts";
import { nameOfMember, outlineOf } from "./merging.ts";

/** What decides how a text is transpiled. */
export interface Survey {
  /** Whether it has something that oxc cannot turn into JavaScript for Node. */
  isBeyondOxc: boolean;
  hasDecorators: boolean;
  /** Only those count that export a value. */
  hasNamespaces: boolean;
  /** Only the older kind of decorator can stand on a parameter. */
  decoratesParameters: boolean;
  /** The members of enums whose value is not a literal. */
  computedMembers: Set<string>;
  /** The texts of tagged templates, which a tag may read as they are spelled. */
  rawTexts: Node[];
  /** Where each `await` expression begins. */
  awaits: number[];
}

/** oxc compiles each namespace on its own, so one does not see what another of its name exports. */
function hasMerges(statements: Node[]): boolean {
  const names = statements.flatMap((statement) => outlineOf(withoutExport(statement))?.name ?? []);
  return new Set(names).size < names.length;
}

const isDecorated = (node: Node): boolean => "decorators" in node && Boolean(node.decorators?.length);

export function surveyOf(program: Oxc.Program): Survey {
  const survey: Survey = {
    isBeyondOxc: false,
    hasDecorators: false,
    hasNamespaces: false,
    decoratesParameters: false,
    computedMembers: new Set(),
    rawTexts: [],
    awaits: [],
  };
  walk(program, (node) => {
    if (node.type === "Decorator") survey.hasDecorators = true;
    else if (node.type === "MethodDefinition") survey.decoratesParameters ||= node.value.params.some(isDecorated);
    else if (node.type === "AwaitExpression") survey.awaits.push(node.start);
    else if (node.type === "TSModuleDeclaration") survey.hasNamespaces ||= Boolean(outlineOf(node)?.members.length);
    else if (node.type === "AccessorProperty") survey.isBeyondOxc = true;
    else if (node.type === "VariableDeclaration") survey.isBeyondOxc ||= node.kind.endsWith("using");
    else if (node.type === "Program" || node.type === "TSModuleBlock") survey.isBeyondOxc ||= hasMerges(node.body);
    else if (node.type === "TaggedTemplateExpression") for (const text of node.quasi.quasis) survey.rawTexts.push(text);
    else if (node.type === "TSEnumMember" && node.initializer && node.initializer.type !== "Literal")
      survey.computedMembers.add(nameOfMember(node));
  });
  survey.isBeyondOxc ||= survey.hasDecorators;
  return survey;
}
