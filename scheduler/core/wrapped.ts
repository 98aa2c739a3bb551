import { siteOf } from "./compiled-code.ts";
import { currentContext } from "./context.ts";
import { wrappedSites } from "./interruption.ts";
import { isPlainAsync, Job } from "./job.ts";
import { originalOf, standInFor } from "./stand-ins.ts";
import { isPackageScript, scriptThatCalled } from "./who-called.ts";

// For a function that a library has wrapped, as in `limited = limiter.wrap(fn)`. Calls of the wrapper pass no function,
// so `handoffs.ts` does not see them. But a library that queues `fn.bind(this)` for each does so in the caller's context.

type Fn = (...args: unknown[]) => unknown;

const wrapped = new WeakSet<Fn>();
// oxlint-disable-next-line unbound-method -- it is applied to each function
const plainBind = Function.prototype.bind;

function bind(target: Fn, fn: Fn, boundTo: unknown[]): Fn {
  const bound = Reflect.apply(target, fn, boundTo) as Fn;
  if (!wrapped.has(fn)) return bound;
  const context = currentContext();
  const scope = context.scope?.owner();
  if (!scope || !isPackageScript(scriptThatCalled(bind))) return bound;
  let job: Job | undefined = new Job(context, scope);
  return standInFor(bound, (self, args) => {
    const first = job;
    // One that is called again is no job.
    job = undefined;
    return first ? first.run(bound, self, args) : Reflect.apply(bound, self, args);
  });
}

const watchfulBind = new Proxy(plainBind, { apply: bind });

/** A wrapper that queues or tries again calls it in the caller's context, where a tick can refuse it. */
export function noteWrapped(fn: Fn): void {
  const original = originalOf(fn);
  const site = siteOf(original);
  if (site !== undefined) wrappedSites.set(site, isPlainAsync(original));
}

export function watchBinding(fn: Fn): void {
  wrapped.add(fn);
  // Not before there is need, since V8 inlines the plain one. A `bind` on `fn` alone would show as a property of it.
  if (Function.prototype.bind === plainBind) Reflect.set(Function.prototype, "bind", watchfulBind);
}
