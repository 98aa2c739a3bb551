import { errorMonitor, type EventEmitter } from "node:events";
import net from "node:net";
import { setTimeout } from "../../../scheduler/basics.ts";
import { print } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { holdCell } from "../thread/holds.ts";
import { replace } from "../thread/replace.ts";
import { ownOperation } from "./operation.ts";

interface Listening {
  /** The run of a cell that began it. */
  run: string;
  cell: string | undefined;
  end(): void;
}

/** By then a client on this machine has seen that its connection is closed. */
const NOTICED_MS = 25;

const FREE_IT = "%callers lists it, and %cancel closes it.";

const listening = new Map<net.Server, Listening>();

/** The port or the path that the arguments of `listen` ask for. */
function placeAskedFor([first]: unknown[]): string {
  const { port, path } = Object(first) as net.ListenOptions;
  return String(typeof first === "object" ? (port ?? path) : (first as string));
}

function placeOf(server: net.Server): string | undefined {
  const address = server.address();
  return typeof address === "string" ? address : address?.port.toString();
}

function nameOf(place: string | undefined): string {
  return /^\d+$/.test(place ?? "") ? `port ${place}` : (place ?? "no port yet");
}

/** A client in this process would otherwise send its first request over a connection that has just been closed. */
function announceLate(server: net.Server): void {
  const emit = server.emit.bind(server) as (...args: unknown[]) => boolean;
  // Nor must the next cell begin before that.
  setTimeout(holdCell(), NOTICED_MS);
  server.emit = (event: string | symbol, ...args: unknown[]): boolean => {
    if (event !== "listening") return emit(event, ...args);
    Reflect.deleteProperty(server, "emit");
    setTimeout(() => emit(event, ...args), NOTICED_MS);
    return true;
  };
}

/** Running a server's cell again means that the new code should serve. */
function takeOver(successor: net.Server, place: string): void {
  const { cell, parent } = currentRequest();
  for (const [server, earlier] of listening) {
    if (earlier.run === parent || placeOf(server) !== place) continue;
    if (cell === undefined || earlier.cell !== cell) {
      (successor as EventEmitter).once(errorMonitor, () =>
        print("stderr", `Another cell has left a server on ${nameOf(place)}. ${FREE_IT}\n`),
      );
      continue;
    }
    earlier.end();
    announceLate(successor);
    print("stderr", `Closed the server on ${nameOf(place)} that an earlier run of this cell had left.\n`);
  }
}

function own(server: net.Server): void {
  const events: EventEmitter = server;
  const connections = new Set<net.Socket>();
  const track = (socket: net.Socket): void => {
    connections.add(socket);
    socket.once("close", () => connections.delete(socket));
  };
  const forget = (): void => {
    listening.delete(server);
    events.off("connection", track).off("close", forget).off(errorMonitor, forgetIfDown);
    release();
  };
  const forgetIfDown = (): void => {
    if (!server.listening) forget();
  };
  const end = (): void => {
    forget();
    // With a host name to look up, it is not listening yet.
    if (!server.listening) server.once("listening", () => server.close());
    else server.close();
    for (const socket of connections) socket.destroy();
  };
  const describe = (): string[] => (server.listening ? [`server on ${nameOf(placeOf(server))}`] : []);
  const release = ownOperation(end, { describe });
  const { cell, parent } = currentRequest();
  listening.set(server, { run: parent, cell, end });
  events.on("connection", track).on("close", forget).on(errorMonitor, forgetIfDown);
}

/** Makes a server close, with its connections, when the work that had it listen is cancelled. */
export function ownServers(): void {
  const listen = Reflect.get(net.Server.prototype, "listen") as (...args: unknown[]) => unknown;
  replace([net.Server.prototype], "listen", function (this: net.Server, ...args: unknown[]) {
    takeOver(this, placeAskedFor(args));
    const result = listen.apply(this, args);
    if (!listening.has(this)) own(this);
    return result;
  });
}
