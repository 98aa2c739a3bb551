import type { AnyFunction } from "../core/call-queue.ts";
import { warnOnce } from "../core/warnings.ts";
import { isFunction, walk, type Node } from "../syntax/index.ts";
import { parseFunction } from "../travel/analysis.ts";
import { isObject } from "../travel/origins.ts";
import { sourceOf } from "../travel/parcel.ts";

// A task may change its item, which is a copy. But a map that gives no results has then done nothing.

function assignsIntoItem(source: string): boolean {
  const fn = parseFunction(source)?.node;
  const item = fn && isFunction(fn) ? fn.params[0] : undefined;
  if (item?.type !== "Identifier") return false;
  const isField = (node: Node): boolean =>
    node.type === "MemberExpression" && node.object.type === "Identifier" && node.object.name === item.name;
  let assigns = false;
  walk(fn!, (node) => {
    assigns ||= node.type === "AssignmentExpression" && isField(node.left);
    assigns ||= node.type === "UpdateExpression" && isField(node.argument);
  });
  return assigns;
}

export function warnOfLostChanges(items: unknown, fn: AnyFunction, results: unknown[]): void {
  const first: unknown = Array.isArray(items) ? items[0] : undefined;
  // A typed array may be shared memory.
  if (!isObject(first) || ArrayBuffer.isView(first) || results.some((result) => result !== undefined)) return;
  if (assignsIntoItem(sourceOf(fn)))
    warnOnce(
      "the function changed its copies of the items and returned nothing, so yours are as they were. Return the changed item.",
    );
}
