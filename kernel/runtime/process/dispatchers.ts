import { currentContext, isObject, isUserOnStack, runInContext, type Context } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

// A pool of undici's with a limit on its connections keeps the other requests waiting. It passes each on in the context
// of whichever connection has come free, where nothing would show whose the request is.

export interface Dispatcher {
  dispatch(options: unknown, handler: unknown): boolean;
}

/** By the requests' handlers. */
const contexts = new WeakMap<object, Context>();

export function ownDispatches(prototype: Dispatcher): void {
  const dispatch = Reflect.get(prototype, "dispatch");
  replace([prototype], "dispatch", function (this: Dispatcher, options: unknown, handler: unknown) {
    const send = (): boolean => dispatch.call(this, options, handler);
    if (!isObject(handler)) return send();
    const here = currentContext();
    const known = contexts.get(handler);
    // The user's code may give one handler to the requests of many cells.
    const context = known && (known.scope === here.scope || !isUserOnStack()) ? known : here;
    contexts.set(handler, context);
    return runInContext(context, send);
  });
}
