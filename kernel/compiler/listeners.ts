import type * as Oxc from "oxc-parser";
import { RUNTIME } from "../../scheduler/basics.ts";
import type { Node } from "../../scheduler/syntax/index.ts";
import { isNewFunction, keyOf, namesOf, onlyCallIn, wayTo } from "./callees.ts";
import { wrap, type Rewriting } from "./rewriting.ts";

// Marks listeners for `runtime/process/listeners.ts`. Emitters have no class in common, only the names of their
// methods.

const LISTENS = /^(on|addListener|prependListener|addEventListener|subscribe)$/;
/** What listens to these is clean-up. */
const ENDINGS = /^(error|close|end|exit|finish|abort|disconnect)$/;
/** The operators that keep values waiting, and for which a value may give nothing. */
const QUEUES = /^\.?(concat|merge|flat)Map$/;

function methodOf(node: Node): string {
  return node.type === "MemberExpression" && !node.computed ? node.property.name : "";
}

/** Calls of `on` can be chained. */
function emitterOf({ object }: Oxc.MemberExpression): Node {
  const isChained = object.type === "CallExpression" && /^on(ce)?$/.test(methodOf(object.callee));
  return isChained ? emitterOf(object.callee as Oxc.MemberExpression) : object;
}

/** For `subscribe({ next: (value) => ... })`. */
function nextOf(observer: Node): Node | undefined {
  if (observer.type !== "ObjectExpression") return undefined;
  const properties = observer.properties.filter((each) => each.type === "Property");
  return properties.find(({ key, method }) => !method && key.type === "Identifier" && key.name === "next")?.value;
}

/** False if the call adds no listener. */
export function markListenerCall({ callee, arguments: args }: Oxc.CallExpression, rewriting: Rewriting): boolean {
  if (callee.type !== "MemberExpression" || !LISTENS.test(methodOf(callee)) || !args[0]) return false;
  const [first, second] = args;
  if (first.type === "Literal" && ENDINGS.test(String(first.value))) return true;
  const emitter = emitterOf(callee);
  if (namesOf(emitter)?.join() === "process") return true;
  const listener = nextOf(first) ?? (second && !isNewFunction(first) ? second : first);
  const way = methodOf(callee) === "subscribe" || listener !== second ? undefined : wayTo(emitter, rewriting);
  if (isNewFunction(listener)) wrap(rewriting, listener, `${RUNTIME}.listener(`, ")");
  else if (way && listener.type !== "SpreadElement") wrap(rewriting, listener, `${RUNTIME}.listener(`, `,${way})`);
  return true;
}

/** For `source.pipe(tap((value) => ...))`. */
export function markOperators(call: Oxc.CallExpression, parent: Node, rewriting: Rewriting): void {
  const { callee, arguments: operators } = call;
  if (methodOf(callee) !== "pipe") return;
  const isSubscribed = methodOf(parent) === "subscribe";
  for (const operator of operators.filter((each) => each.type === "CallExpression")) {
    const isQueue = QUEUES.test(keyOf(operator.callee) ?? "");
    for (const fn of operator.arguments.filter(isNewFunction))
      wrap(rewriting, fn, `${RUNTIME}.operator(`, `,${isSubscribed},${isQueue})`);
  }
}

/** For `new Promise((resolve) => requests.next({ url, resolve }))`. With more in the executor, a count may depend on it. */
export function markSentJob(promise: Oxc.NewExpression, rewriting: Rewriting): void {
  const call = onlyCallIn(promise);
  const job = call && methodOf(call.callee) === "next" ? call.arguments[0] : undefined;
  if (job?.type === "ObjectExpression") wrap(rewriting, job, `${RUNTIME}.sentJob(`, ")");
}

/** For `socket.onmessage = ...`. */
export function markListenerAssignment({ left, right }: Oxc.AssignmentExpression, rewriting: Rewriting): void {
  if (methodOf(left) === "onmessage" && isNewFunction(right)) wrap(rewriting, right, `${RUNTIME}.listener(`, ")");
}
