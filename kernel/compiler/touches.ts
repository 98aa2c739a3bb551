import { isFunction, walk, withoutParentheses, type Node } from "../../scheduler/syntax/index.ts";
import { namesOf } from "./callees.ts";

/** A statement that may change a setting of a package: it assigns into a variable, or calls it and drops the result. */
export interface Touch {
  /** What is assigned to or called, as `["dayjs", "extend"]`. */
  names: string[];
  isAssignment: boolean;
  /** The variable that is its first argument, which is more likely what it changes. */
  subject: string | undefined;
  /** Whether its value is the cell's result. */
  isShown: boolean;
  /** Whether it stands in a function. */
  isDeferred: boolean;
}

function touchOf(statement: Node): Pick<Touch, "names" | "isAssignment" | "subject"> | undefined {
  let node = statement.type === "ExpressionStatement" ? withoutParentheses(statement.expression) : undefined;
  if (node?.type === "AwaitExpression" || (node?.type === "UnaryExpression" && node.operator === "void"))
    node = node.argument;
  if (node?.type === "AssignmentExpression") {
    let target: Node = node.left;
    while (target.type === "MemberExpression" && !namesOf(target)) target = target.object;
    const names = node.left.type === "MemberExpression" ? namesOf(target) : undefined;
    return names && { names, isAssignment: true, subject: undefined };
  }
  if (node?.type !== "CallExpression") return undefined;
  const [first, ...others] = node.arguments;
  const names = namesOf(node.callee);
  const subject = first?.type === "Identifier" ? first.name : undefined;
  if (names?.join() === "Object,assign") {
    const into = first && namesOf(first);
    return into && { names: into, isAssignment: true, subject: undefined };
  }
  // As in `_.forEach(rows, (row) => ...)`. A plug-in that is a function comes first, or after its name.
  const goesThroughData = first?.type !== "Literal" && others.some(isFunction);
  return names && !goesThroughData ? { names, isAssignment: false, subject } : undefined;
}

/** `shown` is the statement whose value is the cell's result. */
export function findTouches(statements: Node[], shown: Node | undefined): Touch[] {
  const touches: Touch[] = [];
  const search = (root: Node, isDeferred: boolean): void =>
    walk(root, (node) => {
      const touch = touchOf(node);
      if (touch) touches.push({ ...touch, isShown: node === shown, isDeferred });
      if (isDeferred || !isFunction(node)) return true;
      search(node, true);
      return false;
    });
  for (const statement of statements) search(statement, false);
  return touches;
}
