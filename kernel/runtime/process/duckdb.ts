import { after } from "../../../scheduler/basics.ts";
import { detached, stoppedScope } from "../../../scheduler/embedding.ts";
import { ownOperation } from "./operation.ts";

// A query of DuckDB's runs in native code, which only its own `interrupt` can end. This is DuckDB's C interface, as its
// addon has it. Each call begins with a connection, or with a handle that was made from one.

type Call = (handle: object, ...rest: unknown[]) => unknown;
export type Bindings = Record<string, Call> & { interrupt: Call };

const CALLS =
  /^(query|prepare(_extracted_statement)?|pending_prepared(_streaming)?|execute_(prepared(_streaming)?|pending)|fetch_chunk)$/;
/** An interrupt that comes before its query has begun is lost. */
const AGAIN_MS = 20;

const connections = new WeakMap<object, object>();
/** A connection does one thing at a time. The first in its line is what an interrupt would end. */
const lines = new WeakMap<object, Promise<unknown>[]>();

function noteMade(made: unknown, connection: object): unknown {
  if (typeof made === "object" && made !== null) connections.set(made, connection);
  return made;
}

function own(promise: Promise<unknown>, connection: object, interrupt: () => void): Promise<unknown> {
  const line = lines.get(connection) ?? [];
  line.push(promise);
  lines.set(connection, line);
  const insist = (): void => {
    if (line[0] === promise) interrupt();
    if (line.includes(promise)) detached(() => after(AGAIN_MS, insist));
  };
  const release = ownOperation(insist);
  return promise
    .then((made) => noteMade(made, connection))
    .finally(() => {
      void line.splice(line.indexOf(promise), 1);
      release();
    });
}

function closerOf(native: Bindings, held: WeakRef<object>, connection: object): () => void {
  const close = (): void => {
    const stream = held.deref();
    if (stream) native.destroy_result_sync?.(stream);
  };
  return () =>
    void Promise.allSettled(lines.get(connection) ?? [])
      .then(close)
      .catch(() => {});
}

/** A stream that is neither read to its end nor closed keeps its connection from all other queries. */
function ownStream(native: Bindings, stream: object, connection: object): object {
  // Weak, since the collector closes one that the notebook has dropped.
  ownOperation(closerOf(native, new WeakRef(stream), connection), { isSpent: () => true });
  return stream;
}

/** The same functions, whose queries end with the work that began them. */
export function ownQueries(native: Bindings): object {
  const interrupt = (connection: object): void => {
    try {
      native.interrupt(connection);
    } catch {
      // It has been closed.
    }
  };
  const wrap =
    (name: string): Call =>
    (handle, ...rest) => {
      const connection = connections.get(handle) ?? handle;
      // The caller runs such a query in steps of its own.
      if (name === "pending_execute_task" && stoppedScope()?.ended) interrupt(connection);
      const result = native[name]!(handle, ...rest);
      if (!(result instanceof Promise)) return noteMade(result, connection);
      const owned = own(result, connection, () => interrupt(connection));
      return name === "execute_prepared_streaming"
        ? owned.then((stream) => ownStream(native, stream as object, connection))
        : owned;
    };
  const descriptors = Object.getOwnPropertyDescriptors<Record<string, unknown>>(native);
  for (const [name, descriptor] of Object.entries(descriptors))
    if (CALLS.test(name) || name === "pending_execute_task") descriptor.value = wrap(name);
  return Object.defineProperties({}, descriptors);
}
