import { setTimeout as pause } from "node:timers/promises";
import { inspect } from "node:util";
import { detached, isUserOnStack, markAsCancellation, memberOf } from "../../../scheduler/embedding.ts";
import { print } from "../output/publish.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";

// A command such as BLPOP waits in the server. Left there by a Stop, it would hold up its connection, and take a message
// that nobody reads. Redis ends such a wait if another connection asks for that.

/** That of ioredis, which has `call`, or that of node-redis. */
export interface Client {
  sendCommand(command: unknown, options?: unknown): Promise<unknown>;
  call?(...words: string[]): Promise<unknown>;
  duplicate(options?: object): Client;
  connect(): Promise<unknown>;
  disconnect(): unknown;
  on(event: "error", listener: () => void): Client;
}

interface Wait {
  /** The server's number for the connection. Undefined if it does not tell. */
  id: Promise<unknown>;
  isAborted: boolean;
}

const BLOCKS = /^(b[lr]pop|brpoplpush|blmove|b[lz]mpop|bzpop(min|max)|xread(group)?)$/i;
const RETRY_MS = 10;

/** In the order in which they were sent. The server is at the first. */
const waits = new WeakMap<Client, Wait[]>();
const beingFreed = new WeakSet<Client>();

function ask(client: Client, words: string[]): Promise<unknown> {
  return client.call ? client.call(...words) : client.sendCommand(words);
}

async function unblock(client: Client, line: Wait[]): Promise<void> {
  const once = client.call ? { lazyConnect: true, retryStrategy: null } : {};
  const other = client.duplicate(once).on("error", () => {});
  try {
    await other.connect();
    while (line[0]?.isAborted) {
      const [wait] = line;
      const id = await wait.id;
      if (typeof id !== "number") return;
      // It may not have got to the server yet, and the wait behind it may be another cell's.
      if (line[0] === wait) await ask(other, ["CLIENT", "UNBLOCK", String(id), "ERROR"]);
      if (line[0] === wait) await pause(RETRY_MS);
    }
  } finally {
    await other.disconnect();
  }
}

function freeIfDue(client: Client, line: Wait[]): void {
  if (!line[0]?.isAborted || beingFreed.has(client)) return;
  beingFreed.add(client);
  // If the server refuses, the command waits to its end.
  const ended = detached(() => unblock(client, line)).catch(() => {});
  void ended.then(() => beingFreed.delete(client));
}

/** The server may answer before it can be asked not to, and the message is then nowhere else. */
function showTaken(message: unknown): void {
  const text = inspect(message, { depth: null, breakLength: Infinity, maxArrayLength: null, maxStringLength: null });
  if (message !== null) print("stderr", `A stopped wait in Redis has still taken a message: ${text}\n`);
}

/** ioredis counts the replies in a pipeline, so nothing can be asked in between. */
function ownWait(client: Client, isInPipeline: boolean, send: () => Promise<unknown>): Promise<unknown> {
  const line = waits.get(client) ?? [];
  waits.set(client, line);
  const id = isInPipeline ? Promise.resolve() : ask(client, ["CLIENT", "ID"]).catch(() => {});
  const wait = { id, isAborted: false };
  const result = send();
  const abort = (): void => {
    wait.isAborted = true;
    freeIfDue(client, line);
  };
  const release = isOwnWork() ? ownOperation(abort) : undefined;
  line.push(wait);
  const excuse = (error: Error): never => {
    if (wait.isAborted) markAsCancellation(error);
    throw error;
  };
  const show = (message: unknown): unknown => {
    if (wait.isAborted) showTaken(message);
    return message;
  };
  return result.then(show, excuse).finally(() => {
    release?.();
    line.splice(line.indexOf(wait), 1);
    freeIfDue(client, line);
  });
}

export function ownWaits(prototype: Client): void {
  const sendCommand = Reflect.get(prototype, "sendCommand");
  replace([prototype], "sendCommand", function (this: Client, ...args: Parameters<typeof sendCommand>) {
    const [command, stream] = args;
    const name: unknown = Array.isArray(command) ? command[0] : memberOf(command, "name");
    const isInPipeline = this.call !== undefined && stream !== undefined;
    // A pipeline may be sent later, with none of the user's code on the stack.
    const isWait = typeof name === "string" && BLOCKS.test(name) && (isInPipeline || isUserOnStack());
    const send = (): Promise<unknown> => sendCommand.apply(this, args);
    if (!isWait) return send();
    // A client of node-redis may be a view of another, with other options.
    const result = ownWait((memberOf(this, "_self") as Client | undefined) ?? this, isInPipeline, send);
    if (isInPipeline || memberOf(command, "callback")) result.catch(() => {});
    return result;
  });
}
