import { isFunction, walk, type Node } from "../../scheduler/syntax/index.ts";

/** Whether it has an await or a yield of its own, outside any function in it. */
export function suspension(root: Node): "await" | "yield" | undefined {
  let found: "await" | "yield" | undefined;
  walk(root, (node) => {
    if (node.type === "YieldExpression") found = "yield";
    else if (node.type === "AwaitExpression" || (node.type === "ForOfStatement" && node.await)) found ??= "await";
    return !isFunction(node);
  });
  return found;
}
