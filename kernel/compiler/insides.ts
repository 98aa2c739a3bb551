import type * as Oxc from "oxc-parser";
import { INSIDES } from "../../scheduler/basics.ts";
import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { beginBody, wrap, type Rewriting } from "./rewriting.ts";

// Lets private fields and arrow functions travel to other threads. The scheduler's `insides.ts` does the asking.

const IS_ASKING = `${INSIDES}.isAsking`;
/** Making these runs no code. A function or a class must also stay as it is, to get its field's name. */
const INERT = /^(Literal|(Arrow)?FunctionExpression|ClassExpression)$/;

function accessTo(fields: Oxc.PropertyDefinition[]): string {
  const list = fields.map(({ key }) => `o.#${(key as Oxc.PrivateIdentifier).name}`).join();
  return `function(o,v){return v?[${list}]=v:[${list}]}`;
}

function openClass({ body, superClass }: Oxc.Class, rewriting: Rewriting): void {
  const isPrivate = (member: Node): boolean => "key" in member && member.key.type === "PrivateIdentifier";
  if (!body.body.some(isPrivate)) return;
  const fields = body.body.filter((member): member is Oxc.PropertyDefinition => member.type === "PropertyDefinition");
  const [ofInstance, ofClass] = [false, true].map((isStatic) =>
    accessTo(fields.filter((field) => isPrivate(field) && field.static === isStatic)),
  );
  rewriting.edits.appendLeft(body.start + 1, `static{${INSIDES}.add(this,${ofInstance},${ofClass})}`);
  for (const { value, static: isStatic } of fields) {
    if (value && !isStatic && !INERT.test(withoutParentheses(value).type))
      wrap(rewriting, value, `${IS_ASKING}?void 0:(`, ")");
  }
  for (const member of body.body) {
    if (member.type === "MethodDefinition" && member.kind === "constructor" && member.value.body)
      beginBody(member.value.body, `if(${IS_ASKING})return${superClass ? " super()" : ""};`, rewriting);
  }
}

function usesOuterThis(arrow: Oxc.ArrowFunctionExpression): boolean {
  let found = false;
  walk(arrow, (node) => {
    found ||= node.type === "ThisExpression";
    const hasOwnThis = node.type === "ClassBody" || (isFunction(node) && node.type !== "ArrowFunctionExpression");
    return !found && !hasOwnThis;
  });
  return found;
}

function openArrow({ body }: Oxc.ArrowFunctionExpression, rewriting: Rewriting): void {
  const tell = `${INSIDES}.tell(this)`;
  if (body.type === "BlockStatement") beginBody(body, `if(${IS_ASKING})return ${tell};`, rewriting);
  else wrap(rewriting, body, `(${IS_ASKING}?${tell}:`, ")");
}

/** Call it for each node, after its children and before any other text is added around it. */
export function openInsides(node: Node, rewriting: Rewriting): void {
  if (node.type === "ClassDeclaration" || node.type === "ClassExpression") openClass(node, rewriting);
  else if (node.type === "ArrowFunctionExpression" && usesOuterThis(node)) openArrow(node, rewriting);
}
