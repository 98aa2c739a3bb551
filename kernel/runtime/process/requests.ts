import { AsyncResource } from "node:async_hooks";
import { subscribe } from "node:diagnostics_channel";
import type { EventEmitter } from "node:events";
import type * as Http from "node:http";
import type * as Http2 from "node:http2";
import { syncBuiltinESMExports } from "node:module";
import { load } from "../../../scheduler/basics.ts";
import {
  currentContext,
  isCancellation,
  mayHearRefusal,
  memberOf,
  runInContext,
  type Context,
} from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { ownOperation, refusal } from "./operation.ts";

// A request belongs to the work that made it. Its connection does not: later cells may get it from a pool.

const MOST_HANDLERS = 8;
const USES_HTTP = /^(node:)?(https?|http2)$/;

/** As undici shows a request to those who watch it. One with an `error` is aborted as it gets its connection. */
interface UndiciRequest {
  abort: ((error: Error) => void) | null;
  error?: Error;
  completed: boolean;
  aborted: boolean;
  upgrade: string | null;
}

const releases = new WeakMap<UndiciRequest, () => void>();
let ownsHttp = false;
/** The global `fetch`, unless someone has replaced it since. */
export let ownedFetch: typeof fetch | undefined;

function ownUndiciRequest(request: UndiciRequest): void {
  const abort = (error: Error): void => {
    if (request.completed || request.aborted) return;
    if (request.abort) request.abort(error);
    else request.error = error;
  };
  const refused = refusal();
  if (refused) abort(refused);
  // An upgrade becomes a connection.
  else if (!request.upgrade) releases.set(request, ownOperation(abort));
}

/** One that tries again, or follows redirects, has the caller's inside it. */
function handlerWithin(part: unknown): AsyncResource | undefined {
  for (let depth = 0; part && depth < MOST_HANDLERS; depth++) {
    if (part instanceof AsyncResource) return part;
    part = memberOf(part, "handler");
  }
  return undefined;
}

/** For `fetch` and for the undici package, which tell of their requests in the same way. */
export function ownFetches(): void {
  subscribe("undici:request:create", (message) => {
    const { request } = message as { request: UndiciRequest };
    // One that had to wait for a connection is made in that connection's context. Its handler remembers the caller's.
    const parts = Object.getOwnPropertySymbols(request).map((key): unknown => Reflect.get(request, key));
    const handler = parts.map(handlerWithin).find(Boolean);
    if (handler) handler.runInAsyncScope(() => ownUndiciRequest(request));
    else ownUndiciRequest(request);
  });
  for (const ending of ["undici:request:trailers", "undici:request:error"])
    subscribe(ending, (message) => releases.get((message as { request: UndiciRequest }).request)?.());

  // `fetch` would report a fault of the network, which libraries take as a reason to try again.
  const { fetch } = globalThis;
  const unwrap = (error: Error): never => {
    const causes = [error?.cause, (error?.cause as Error | undefined)?.cause];
    throw (error instanceof TypeError && causes.find(isCancellation)) || error;
  };
  replace([globalThis], "fetch", (...args: Parameters<typeof fetch>) => {
    const refused = refusal();
    if (refused) return mayHearRefusal() ? Promise.reject(refused) : new Promise(() => {});
    return fetch(...args).catch(unwrap);
  });
  ownedFetch = globalThis.fetch;
}

/** The end of a request is told in its connection's context, where a library's next try would be refused nothing. */
function emitIn(context: Context, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (event: string | symbol, ...args: unknown[]) => runInContext(context, () => emit(event, ...args));
}

function own<Request extends Http.ClientRequest | Http2.ClientHttp2Stream>(request: Request): Request {
  const refused = refusal();
  const isHeard = !refused || mayHearRefusal();
  const context = currentContext();
  const abort = (error: Error): void => {
    const response = Reflect.get(request, "res") as Http.IncomingMessage | null | undefined;
    for (const emitter of response ? [request, response] : [request]) emitIn({ ...context, hearsAbort: true }, emitter);
    // Or it would report a fault of the network.
    response?.destroy(error);
    request.destroy(error);
  };
  if (refused) abort(refused);
  else request.once("close", ownOperation(abort));
  if (!isHeard) request.emit = () => true;
  return request;
}

/** Call it before anyone gets a module. Not at start-up, since loading these takes a tenth of it. */
export function ownHttpBefore(specifier: string): void {
  if (ownsHttp || !USES_HTTP.test(specifier)) return;
  ownsHttp = true;
  for (const module of ["node:http", "node:https"].map((name) => load(name) as typeof Http)) {
    for (const name of ["request", "get"] as const) {
      const begin = module[name] as (...args: unknown[]) => Http.ClientRequest;
      replace([module], name, (...args: unknown[]) => own(begin(...args)));
    }
  }
  const http2 = load("node:http2") as typeof Http2;
  const { connect } = http2;
  replace([http2], "connect", (...args: Parameters<typeof connect>) => {
    const session = connect(...args);
    const request = session.request.bind(session);
    session.request = (...rest) => own(request(...rest));
    return session;
  });
  syncBuiltinESMExports();
}
