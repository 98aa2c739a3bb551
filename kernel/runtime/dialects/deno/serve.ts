import type * as Http from "node:http";
import net from "node:net";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { getSystemErrorName } from "node:util";
import { errors, inDenoClass } from "./errors.ts";

export interface NetAddr {
  transport: "tcp";
  hostname: string;
  port: number;
}

export type ServeHandler = (
  request: Request,
  info: { remoteAddr: NetAddr; completed: Promise<void> },
) => Response | Promise<Response>;

export interface ServeOptions {
  port?: number;
  hostname?: string;
  /** With `key`, in PEM, for HTTPS. */
  cert?: string;
  key?: string;
  signal?: AbortSignal;
  handler?: ServeHandler;
  onListen?: (address: NetAddr) => void;
  onError?: (error: unknown) => Response | Promise<Response>;
}

export interface HttpServer extends AsyncDisposable {
  addr: NetAddr;
  finished: Promise<void>;
  /** Lets the requests under way finish. */
  shutdown(): Promise<void>;
  ref(): void;
  unref(): void;
}

type Bind = (address: string, port: number, family: number) => object | number;

function requestOf(incoming: Http.IncomingMessage, origin: string, signal: AbortSignal): Request {
  const { method = "GET", url = "/", headersDistinct } = incoming;
  const headers = Object.entries(headersDistinct).flatMap(([name, values = []]) =>
    values.map((value): [string, string] => [name, value]),
  );
  const hasBody =
    !/^(GET|HEAD)$/.test(method) && ("content-length" in headersDistinct || "transfer-encoding" in headersDistinct);
  const body = hasBody ? Readable.toWeb(incoming) : null;
  return new Request(url.startsWith("/") ? origin + url : url, { method, headers, body, signal, duplex: "half" });
}

async function send({ status, statusText, headers, body }: Response, outgoing: Http.ServerResponse): Promise<void> {
  outgoing.writeHead(status, statusText || undefined, [...headers].flat());
  if (body) await pipeline(Readable.fromWeb(body), outgoing);
  else outgoing.end();
}

function reportError(error: unknown): Response {
  console.error(error);
  return new Response("Internal Server Error", { status: 500 });
}

function listenerFor(
  handler: ServeHandler,
  scheme: string,
  onError: ServeOptions["onError"] = reportError,
): Http.RequestListener {
  const answer: (...args: Parameters<Http.RequestListener>) => Promise<Response> = async (incoming, outgoing) => {
    const { remoteAddress = "", remotePort = 0, localPort } = incoming.socket;
    const abort = new AbortController();
    const completed = new Promise<void>((resolve) => outgoing.on("close", resolve));
    outgoing.on("close", () => outgoing.writableFinished || abort.abort());
    const request = requestOf(
      incoming,
      `${scheme}://${incoming.headers.host ?? `localhost:${localPort}`}`,
      abort.signal,
    );
    const response = await handler(request, {
      remoteAddr: { transport: "tcp", hostname: remoteAddress, port: remotePort },
      completed,
    });
    if (!(response instanceof Response)) throw new TypeError("The handler of Deno.serve must return a Response");
    return response;
  };
  return (incoming, outgoing) =>
    void answer(incoming, outgoing)
      .catch(onError)
      .catch(reportError)
      .then((response) => send(response, outgoing))
      .catch(() => outgoing.destroy());
}

/** Deno knows its port, or throws, at once. Node does only if it is given a handle that is bound. */
function listenNow(server: net.Server, hostname: string, port: number): NetAddr {
  const address = hostname === "localhost" ? "127.0.0.1" : hostname.replace(/^\[(.*)\]$/, "$1");
  if (net.isIP(address) === 0)
    throw new TypeError(`The hostname must be localhost or an IP address, not "${hostname}"`);
  let bound: ReturnType<Bind> | undefined;
  server.listen({
    port,
    // Late, since `listen` first closes what an earlier run of the cell has left on that port.
    get handle(): object {
      bound ??= (Reflect.get(net, "_createServerHandle") as Bind)(address, port, net.isIP(address));
      if (typeof bound === "object") return bound;
      throw inDenoClass(
        Object.assign(new Error(`Cannot listen on ${hostname}:${port}`), { code: getSystemErrorName(bound) }),
      );
    },
  } as net.ListenOptions);
  if (server.listening) return { transport: "tcp", hostname, port: (server.address() as net.AddressInfo).port };
  server.on("error", () => {});
  throw new errors.AddrInUse(`Cannot listen on ${hostname}:${port}, since that address is in use`);
}

export function serve(handler: ServeHandler, options?: ServeOptions): HttpServer;
export function serve(options: ServeOptions, handler?: ServeHandler): HttpServer;
export function serve(...args: (ServeHandler | ServeOptions | undefined)[]): HttpServer {
  const options = args.find((each) => typeof each === "object") ?? {};
  const { port = 8000, hostname = "0.0.0.0", cert, key, signal, onListen, onError } = options;
  const handler = args.find((each) => typeof each === "function") ?? options.handler;
  if (!handler) throw new TypeError("Deno.serve needs a function that answers requests");
  if ("path" in options) throw new errors.NotSupported("For a Unix socket, use createServer of node:http");
  const scheme = cert ? "https" : "http";
  const listener = listenerFor(handler, scheme, onError);
  const server = cert
    ? process.getBuiltinModule("node:https").createServer({ cert, key }, listener)
    : process.getBuiltinModule("node:http").createServer(listener);
  const addr = listenNow(server, hostname, port);
  const finished = new Promise<void>((resolve) => server.on("close", resolve));
  const shutdown = (): Promise<void> => {
    server.close();
    return finished;
  };
  const abort = (): void => server.close().closeAllConnections();
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  if (onListen) onListen(addr);
  else console.error(`Listening on ${scheme}://${hostname === "0.0.0.0" ? "localhost" : hostname}:${addr.port}/`);
  return {
    addr,
    finished,
    shutdown,
    ref: () => void server.ref(),
    unref: () => void server.unref(),
    [Symbol.asyncDispose]: shutdown,
  };
}
