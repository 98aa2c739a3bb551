import type { Channels } from "../../../protocol/channels.ts";
import { errorReply } from "../../../protocol/messages.ts";
import type { Broadcasts, BroadcastType, ErrorReply, Message, Replies, Request } from "../../../protocol/messages.ts";
import type { RequestChannel, RequestType } from "../../../protocol/messages.ts";
import { findProblem } from "../../../protocol/validate.ts";
import { log } from "../../common/log.ts";
import type { Shell, Turn } from "./shell.ts";

/** A request that is being served. */
export interface Job<T extends RequestType = RequestType> {
  request: Request<T>;
  /** Its header, as JSON. */
  parent: string;
  shell: Shell;
  /** Set for a request that waited in its shell's queue. The queue moves on after its idle, if not before. */
  turn: Turn | undefined;
  publish<B extends BroadcastType>(this: void, type: B, content: Broadcasts[B]): void;
  /** Has `action` run once the reply and the idle are out. */
  afterwards(this: void, action: () => void): void;
}

type Reply<T> = T extends keyof Replies ? Replies[T] | ErrorReply : void;
type Handled = Exclude<RequestType, "input_reply">;
export type Handlers = { [T in Handled]: (job: Job<T>) => Reply<T> | Promise<Reply<T>> };

export interface DispatchOptions {
  channels: Channels;
  handlers: Handlers;
  maxMessage: number;
  /** Undefined for a subshell that does not exist. */
  shellOf(id: string | null | undefined): Shell | undefined;
  /** Sends the stream text that is being held for a request. */
  flush(parent: string): void;
}

/** jupyter_server takes the kernel's state from the latest status of any request but these. */
const UNTRACKED = /^(comm_info|kernel_info|shutdown|interrupt|debug)_request$/;

/** Routes each request to its handler. Only this sends busy, the reply and idle, so each request gets them all. */
export function createDispatcher({ channels, handlers, maxMessage, ...options }: DispatchOptions) {
  const runningCells = new Set<{ parent: string }>();

  /** Or the server would cull the kernel in mid-cell. With no parent, jupyter console would take it for its own. */
  function stayBusy(): void {
    const [cell] = runningCells;
    if (cell) channels.publish({ type: "status", parent: cell.parent, content: '{"execution_state":"busy"}' });
  }

  function findFault({ header, content, buffers }: Message, shell: Shell | undefined): string | undefined {
    const type = header.msg_type;
    if (!Object.hasOwn(handlers, type)) return `The kernel does not know the message type "${type}"`;
    const problem = findProblem(type as Handled, content);
    if (problem) return `The content of this ${type} is not valid: ${problem}`;
    const size = buffers.reduce((sum, { length }) => sum + length, (content as { code?: string }).code?.length ?? 0);
    if (size > maxMessage)
      return `This ${type} has ${size} bytes, over the limit of ${maxMessage} (ASYNC_NODE_MAX_MESSAGE)`;
    // JupyterLab may close a comm just after it has deleted the comm's subshell.
    return shell || type.startsWith("comm_") ? undefined : `There is no subshell "${header.subshell_id}"`;
  }

  async function serve(
    channel: RequestChannel,
    request: Message,
    shell: Shell,
    fault?: string,
    turn?: Turn,
  ): Promise<void> {
    const type = request.header.msg_type;
    const parent = JSON.stringify(request.header);
    const actions: (() => void)[] = [];
    const publish: Job["publish"] = (kind, content) => {
      options.flush(parent);
      channels.publish({ type: kind, parent, content: JSON.stringify(content) });
    };
    const job = {
      request,
      parent,
      shell,
      turn,
      publish,
      afterwards: (action: () => void) => void actions.push(action),
    };
    let reply: object | void;
    publish("status", { execution_state: "busy" });
    if (turn) runningCells.add(job);
    try {
      if (fault) log(fault);
      const answer = fault ? errorReply("InvalidRequest", fault) : handlers[type as Handled](job as never);
      // Most cells are over in less time than it takes to tell the client that they have begun.
      if (turn) channels.expectMore();
      reply = await Promise.resolve(answer);
    } catch (error) {
      log(`Could not serve a ${type}: ${(error as Error).stack}`);
      reply = errorReply("KernelError", (error as Error).message);
    }
    options.flush(parent);
    if (type.endsWith("_request") && Object.hasOwn(handlers, type)) {
      const isNumbered = type === "execute_request" && !turn?.dropped;
      const content = JSON.stringify(isNumbered ? { execution_count: shell.executionCount, ...reply } : reply);
      channels.reply(channel, request.identities, { type: type.replace(/request$/, "reply"), parent, content });
    }
    publish("status", { execution_state: "idle" });
    runningCells.delete(job);
    if (!UNTRACKED.test(type)) stayBusy();
    for (const action of actions) action();
    turn?.pass();
  }

  return (channel: RequestChannel, request: Message): void => {
    const named = options.shellOf(channel === "shell" ? request.header.subshell_id : undefined);
    const shell = named ?? options.shellOf(undefined)!;
    const fault = findFault(request, named);
    const waits = request.header.msg_type === "execute_request" && !fault;
    if (waits) shell.enqueue((turn) => void serve(channel, request, shell, fault, turn));
    else void serve(channel, request, shell, fault);
  };
}
