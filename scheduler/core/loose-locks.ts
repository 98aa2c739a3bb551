import { stoppedScope } from "./cancellation.ts";
import { detached } from "./context.ts";
import { looseEnd } from "./loose-ends.ts";
import { memberOf, valueAt } from "./quiet-reading.ts";
import { standInFor } from "./stand-ins.ts";
import { setImmediate } from "./timers.ts";
import { isUserOnStack } from "./who-called.ts";

// A lock that is given back twice lets two in at once, which is worse than one that is stuck. A `catch` in any caller
// may give it back too. So from the cancellation on, the method that does that is watched.

/** Counts the calls that the user's code makes of one method for cancelled work. */
class Watch {
  calls = 0;
  users = 0;
  readonly #putBack: () => void;

  constructor(holder: object, key: string, method: object) {
    const own = Object.getOwnPropertyDescriptor(holder, key);
    const counted = standInFor(method, (self, args) => {
      if (stoppedScope() && isUserOnStack()) this.calls++;
      return Reflect.apply(method as () => unknown, self, args);
    });
    Reflect.defineProperty(holder, key, { value: counted, writable: true, configurable: true });
    // It cannot be watched, so it may have been called.
    if (memberOf(holder, key) !== counted) this.calls = Infinity;
    this.#putBack = () => {
      if (memberOf(holder, key) !== counted) return;
      if (own) Reflect.defineProperty(holder, key, own);
      else Reflect.deleteProperty(holder, key);
    };
  }

  /** Whether a call is left that stands for this user's. */
  leave(): boolean {
    if (--this.users === 0) this.#putBack();
    return this.calls-- > 0;
  }
}

const watches = new WeakMap<object, Watch>();

/** Undefined if `path` leads to no method that can be read without effect. */
function watch(path: unknown[]): Watch | undefined {
  const holder = valueAt(path.slice(0, -1)) as object;
  const method = valueAt(path);
  if (typeof method !== "function") return undefined;
  const known = watches.get(holder);
  const current = known?.users ? known : new Watch(holder, path.at(-1) as string, method);
  watches.set(holder, current);
  current.users++;
  return current;
}

/** `release` gives back what has just been taken, by a call of the method that `path` leads to, if it is a method. */
export function looseLock(release: () => Promise<unknown>, path?: () => unknown[]): () => void {
  let watching: Watch | undefined;
  let isCalledOff = false;
  const onStop = (): void => void (watching = path && watch(path()));
  const tie = (): void => {
    const wasGivenBack = path ? (watching?.leave() ?? true) : false;
    // If it fails, a clean-up has ended the thing in another way.
    if (!wasGivenBack && !isCalledOff) release().catch(() => {});
  };
  // The last handlers of a chain may run just after the work has ended.
  const callOff = looseEnd(() => void detached(() => setImmediate(tie)), onStop);
  return () => {
    isCalledOff = true;
    if (!watching) callOff();
  };
}
