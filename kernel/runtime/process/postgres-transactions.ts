import {
  currentContext,
  detached,
  isCalledByUser,
  runInContext,
  stoppedScope,
  type Context,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { queueOf, type Client, type Query } from "./postgres-client.ts";
import { announce, beginsTransaction, commits, noteTransaction } from "./transactions.ts";

// For `client.query("BEGIN")` with pg. See `transactions.ts`.

/** As the server last reported it: idle, in a transaction, or in one that has failed. */
const statuses = new WeakMap<Client, "I" | "T" | "E">();
/** Where the user's code began each client's latest transaction, until that is rolled back. */
const beginners = new WeakMap<Client, Context>();
/** The work that a pool has last lent each client to. */
const borrowers = new WeakMap<Client, Scope | undefined>();
/** The cancelled work whose transaction was rolled back. What it still sends would be committed on its own. */
const rolledBack = new WeakMap<Client, Scope | undefined>();
/** Those in which the user's code has given a BEGIN to a pool, which passes it to a client later. */
const beginningInPool = new WeakSet<Context>();

export function isInTransaction(client: Client): boolean {
  return (statuses.get(client) ?? "I") !== "I";
}

export function followTransactions(client: Client): void {
  if (statuses.has(client)) return;
  statuses.set(client, "I");
  client.connection.prependListener("readyForQuery", ({ status }: { status: "I" }) => statuses.set(client, status));
}

/** It waits its turn, since a query that is on its way may yet end the transaction. */
function rollBackIfStopped(client: Client): void {
  const context = beginners.get(client);
  const stopped = context?.scope?.cancelledScope();
  if (!context || !stopped) return;
  beginners.delete(client);
  const query = new client.constructor.Query("ROLLBACK", () => {});
  const submit = query.submit.bind(query);
  query.submit = (connection) => {
    if (!isInTransaction(client)) return new Error("No transaction is open");
    rolledBack.set(client, stopped);
    runInContext(context, () => announce("rolledBack"));
    return submit(connection);
  };
  queueOf(client).push(query);
  detached(() => client._pulseQueryQueue());
}

/** A `finally` block may give a client back in the middle of its transaction. */
export function noteLoan(client: Client, borrower: Scope | undefined): void {
  // A clean-up that goes through the pool may want to end it itself.
  if (!borrower?.cancelledScope()) rollBackIfStopped(client);
  borrowers.set(client, borrower);
}

function giveUp(client: Client, release: Client["release"]): void {
  rollBackIfStopped(client);
  try {
    if (borrowers.get(client)?.cancelledScope()) release?.();
  } catch {
    // A clean-up has given it back.
  }
}

function noteBegin(client: Client, isUsers: boolean, release: Client["release"]): void {
  // The server ignores a second BEGIN, so the transaction is still that of the first.
  if (isInTransaction(client)) return;
  if (isUsers) beginners.set(client, currentContext());
  else beginners.delete(client);
  noteTransaction(client, isUsers ? () => giveUp(client, release) : undefined);
}

function beforeSending(query: Query, step: () => void): void {
  const context = currentContext();
  const submit = query.submit.bind(query);
  query.submit = (connection) => {
    runInContext(context, step);
    return submit(connection);
  };
}

/** For each query, as it is made. */
export function watchQuery(client: Client, query: Query): void {
  const stopped = stoppedScope();
  if (stopped && rolledBack.get(client) === stopped) {
    query.submit = () => stopped.reason;
  } else if (beginsTransaction(query.text)) {
    const isUsers = !stopped && (beginningInPool.has(currentContext()) || isCalledByUser(client.query));
    const { release } = client;
    beforeSending(query, () => noteBegin(client, isUsers, release));
  } else if (stopped && commits(query.text)) {
    beforeSending(query, () => {
      if (beginners.has(client) && isInTransaction(client))
        announce(statuses.get(client) === "E" ? "failed" : "committed");
    });
  }
}

export function ownBegins(prototype: { query(text: unknown, ...rest: unknown[]): unknown }): void {
  const query = Reflect.get(prototype, "query");
  replace([prototype], "query", function (this: unknown, ...args: Parameters<typeof query>) {
    if (!beginsTransaction(args[0])) return query.apply(this, args);
    const context = { ...currentContext() };
    beginningInPool.add(context);
    return runInContext(context, () => query.apply(this, args));
  });
}
