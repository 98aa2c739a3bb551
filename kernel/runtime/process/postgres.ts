import net from "node:net";
import { after } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  drainOn,
  isUsersCode,
  memberOf,
  originalOf,
  runInContext,
  stoppedScope,
} from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";
import { queueOf, type Client, type Query } from "./postgres-client.ts";
import { followTransactions, isInTransaction, noteLoan, ownBegins, watchQuery } from "./postgres-transactions.ts";

// A query runs in the database's process, so no callback or socket here can fail it. PostgreSQL has a request for that.
// Only the driver knows whose query a shared connection is busy with, so this reaches into `pg`, which most query
// builders use too. Queries that begin after the Stop are left alone: a library's rollback is one of them.

type Borrower = (error: Error | undefined, client?: Client, release?: () => void) => void;

interface Pool {
  query(text: unknown, ...rest: unknown[]): unknown;
  connect(borrower?: Borrower): Promise<Client> | undefined;
}

/** Most queries end by themselves sooner than a request to cancel them could. */
const PATIENCE_MS = 20;
const CANCEL_TIMEOUT_MS = 1000;
const CANCEL_REQUEST_CODE = 80877102;

const known = new WeakSet<Query>();
/** These send nothing for now, since a request to cancel hits whichever query is running when it arrives. */
const beingCancelled = new WeakSet<Client>();

function addressOf({ host, port, connection }: Client): net.NetConnectOpts {
  if (host.startsWith("/")) return { path: `${host}/.s.PGSQL.${port}` };
  // A name may stand for several servers.
  return { host: connection.stream.remoteAddress ?? host, port };
}

function cancelRunningQuery(client: Client): void {
  const words = [16, CANCEL_REQUEST_CODE, client.processID, client.secretKey];
  const request = Buffer.alloc(16);
  words.forEach((word, index) => request.writeInt32BE(word, index * 4));
  beingCancelled.add(client);
  const socket = net.connect(addressOf(client));
  socket.setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  // If it does not get through, the query runs to its end.
  socket.on("error", () => {});
  socket.on("close", () => {
    beingCancelled.delete(client);
    client._pulseQueryQueue();
  });
  socket.resume().write(request);
}

function ownQuery(client: Client, query: Query): void {
  const context = currentContext();
  let isRunning = false;
  let aborted: Error | undefined;
  const cancelSoon = (): void => void detached(() => after(PATIENCE_MS, () => isRunning && cancelRunningQuery(client)));
  const release = ownOperation((error) => {
    aborted = error;
    if (isRunning) cancelSoon();
  });
  const submit = query.submit.bind(query);
  query.submit = (connection) => {
    // Leaving a statement out of a transaction would commit the rest, or leave it open. The server fails it as a whole.
    if (aborted && !isInTransaction(client)) return aborted;
    isRunning = true;
    if (aborted) cancelSoon();
    return submit(connection);
  };
  const [fail, succeed] = [query.handleError.bind(query), query.handleReadyForQuery.bind(query)];
  const end = (tell: () => void): void => {
    isRunning = false;
    release();
    // The connection's context would hide whose the next query is, if a callback makes one.
    runInContext(context, tell);
  };
  query.handleError = (error, connection) => end(() => fail(error, connection));
  query.handleReadyForQuery = (connection) => {
    // A chain of callbacks has no await at which to stop. A library is told the truth, since it may have a lock to give
    // back.
    const error = query.callback && isUsersCode(originalOf(query.callback)) ? aborted : undefined;
    end(() => (error ? fail(error, connection) : succeed(connection)));
  };
}

function ownQueries(prototype: Client): void {
  const pulse = Reflect.get(prototype, "_pulseQueryQueue");
  // `query` ends by calling this, so a query that is new here is the current work's.
  replace([prototype], "_pulseQueryQueue", function (this: Client) {
    followTransactions(this);
    const query = queueOf(this).at(-1);
    if (query && !known.has(query)) {
      known.add(query);
      if (!this.pipeline) watchQuery(this, query);
      if (!this.pipeline && isOwnWork()) ownQuery(this, query);
    }
    if (!beingCancelled.has(this)) pulse.call(this);
  });
}

/** The pool would call it in the context of whoever gave a client back. */
function ownBorrower(borrower: Borrower): Borrower {
  const context = currentContext();
  let aborted: Error | undefined;
  const release = stoppedScope() ? undefined : ownOperation((error) => (aborted = error));
  return (error, client, giveBack) => {
    release?.();
    if (client) noteLoan(client, context.scope);
    if (!aborted || !giveBack) return runInContext(context, () => borrower(error, client, giveBack));
    // Not at once, or a long line of waiters would overflow the stack.
    drainOn(giveBack);
    runInContext(context, () => borrower(aborted, undefined, () => {}));
  };
}

function ownWaiters(prototype: Pool): void {
  ownBegins(prototype);
  const connect = Reflect.get(prototype, "connect");
  replace([prototype], "connect", function (this: Pool, borrower?: Borrower) {
    if (borrower) return connect.call(this, ownBorrower(borrower));
    return new Promise((resolve, reject) => {
      const settle: Borrower = (error, client) => (error ? reject(error) : resolve(client));
      void connect.call(this, ownBorrower(settle));
    });
  });
}

/** `prototype` is that of pg's client or of its pool. */
export function ownPostgres(prototype: object): void {
  if (memberOf(prototype, "_pulseQueryQueue")) ownQueries(prototype as Client);
  else ownWaiters(prototype as Pool);
}
