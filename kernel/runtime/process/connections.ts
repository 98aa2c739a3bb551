import net from "node:net";
import { currentContext, runInContext, type Connection, type Context } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";

// Node runs a connection's callbacks in the context that opened it, for as long as it lives. But later cells may use it
// too, so those callbacks are marked as shared, and it is noted who writes to it.

type Method = (this: net.Socket, ...args: unknown[]) => unknown;

const connections = new WeakMap<net.Socket, Connection>();

function contextOf(socket: net.Socket): Context {
  const connection = connections.get(socket) ?? { usedAt: 0, missed: [] };
  connections.set(socket, connection);
  return { ...currentContext(), isShared: true, connection };
}

function noteWrite(socket: net.Socket): void {
  const connection = connections.get(socket);
  const { scope, isShared } = currentContext();
  // A connection's own callbacks write too, as when they answer a ping.
  if (!connection || !scope || isShared || scope.cancelledScope()) return;
  connection.usedAt = Math.max(connection.usedAt, scope.activeAt);
}

/** The method as a socket has it now, also if it is inherited and something else replaces it there later. */
function inherited(name: "push" | "write"): Method {
  return Reflect.get(Object.getPrototypeOf(net.Socket.prototype) as object, name) as Method;
}

export function shareConnections(): void {
  const connect = Reflect.get(net.Socket.prototype, "connect") as Method;
  replace([net.Socket.prototype], "connect", function (this: net.Socket, ...args: unknown[]) {
    return runInContext(contextOf(this), () => connect.apply(this, args));
  });
  // TLS takes its context before `connect`, or is laid over a connection that is open already.
  replace([net.Socket.prototype], "push", function (this: net.Socket, ...args: unknown[]) {
    const push = (): unknown => inherited("push").apply(this, args);
    const isTlsClient = "encrypted" in this && !Reflect.get(this, "server");
    return isTlsClient ? runInContext(contextOf(this), push) : push();
  });
  replace([net.Socket.prototype], "write", function (this: net.Socket, ...args: unknown[]) {
    noteWrite(this);
    return inherited("write").apply(this, args);
  });
}
