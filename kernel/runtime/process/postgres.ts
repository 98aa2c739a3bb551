import net from "node:net";
import { after } from "../../../scheduler/basics.ts";
import {
  currentContext,
  detached,
  drainOn,
  isCalledByUser,
  isUsersCode,
  memberOf,
  originalOf,
  runInContext,
  stoppedScope,
  type Scope,
} from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { isOwnWork, ownOperation } from "./operation.ts";
import { announceRollBack, beginsTransaction, noteTransaction } from "./transactions.ts";

// A query runs in the database's process, so no callback or socket here can fail it. PostgreSQL has a request for that.
// Only the driver knows whose query a shared connection is busy with, so this reaches into `pg`, which most query
// builders use too. Queries that begin after the Stop are left alone: a library's rollback is one of them.

interface Query {
  text?: string;
  callback?: object;
  /** The client fails a query for which this returns an error, and goes on with the next. */
  submit(connection: unknown): unknown;
  handleError(error: Error, connection: unknown): void;
  handleReadyForQuery(connection: unknown): void;
}

interface Client {
  host: string;
  port: number;
  processID: number;
  secretKey: number;
  pipeline?: boolean;
  connection: NodeJS.EventEmitter & { stream: net.Socket };
  /** It has had both names. */
  _queryQueue?: Query[];
  queryQueue: Query[];
  _pulseQueryQueue(): void;
  query: object;
  constructor: { Query: new (text: string, callback: (error?: Error) => void) => Query };
  /** Set while a pool has lent it. */
  release?: () => void;
}

interface Lent {
  release(): void;
}
type Borrower = (error: Error | undefined, client?: Lent, release?: () => void) => void;

interface Pool {
  connect(borrower?: Borrower): Promise<Lent> | undefined;
}

/** Most queries end by themselves sooner than a request to cancel them could. */
const PATIENCE_MS = 20;
const CANCEL_TIMEOUT_MS = 1000;
const CANCEL_REQUEST_CODE = 80877102;

const known = new WeakSet<Query>();
const inTransaction = new WeakMap<Client, boolean>();
/** The work that a pool has last lent each client to. */
const borrowers = new WeakMap<object, Scope | undefined>();
/** The cancelled work whose transaction was rolled back. What it still sends would be committed on its own. */
const rolledBack = new WeakMap<Client, Scope | undefined>();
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

function followTransactions(client: Client): void {
  if (inTransaction.has(client)) return;
  inTransaction.set(client, false);
  const note = ({ status }: { status: string }): unknown => inTransaction.set(client, status !== "I");
  client.connection.prependListener("readyForQuery", note);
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
    if (aborted && !inTransaction.get(client)) return aborted;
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

function queueOf(client: Client): Query[] {
  return client._queryQueue ?? client.queryQueue;
}

/** It waits its turn, since a query that is on its way may yet begin or end the transaction. */
function rollBack(client: Client, release: (() => void) | undefined, owner: Scope | undefined): void {
  const isLent = release !== undefined && borrowers.get(client)?.cancelledScope() !== undefined;
  const query = new client.constructor.Query("ROLLBACK", () => {});
  const submit = query.submit.bind(query);
  const context = currentContext();
  query.submit = (connection) => {
    const isOpen = inTransaction.get(client);
    if (isOpen) rolledBack.set(client, owner?.cancelledScope());
    if (isOpen) runInContext(context, announceRollBack);
    return isOpen ? submit(connection) : new Error("No transaction is open");
  };
  known.add(query);
  queueOf(client).push(query);
  client._pulseQueryQueue();
  try {
    if (isLent) release();
  } catch {
    // A clean-up has given it back.
  }
}

function noteQuery(client: Client, query: Query): void {
  const stopped = stoppedScope();
  if (stopped && rolledBack.get(client) === stopped) query.submit = () => stopped.reason;
  if (!isOwnWork()) return;
  ownQuery(client, query);
  if (!beginsTransaction(query.text)) return;
  const { release } = client;
  const { scope } = currentContext();
  noteTransaction(client, isCalledByUser(client.query) ? () => rollBack(client, release, scope) : undefined);
}

function ownQueries(prototype: Client): void {
  const pulse = Reflect.get(prototype, "_pulseQueryQueue");
  // `query` ends by calling this, so a query that is new here is the current work's.
  replace([prototype], "_pulseQueryQueue", function (this: Client) {
    followTransactions(this);
    const query = queueOf(this).at(-1);
    if (query && !known.has(query)) {
      known.add(query);
      if (!this.pipeline) noteQuery(this, query);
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
    if (client) borrowers.set(client, context.scope);
    if (!aborted || !giveBack) return runInContext(context, () => borrower(error, client, giveBack));
    // Not at once, or a long line of waiters would overflow the stack.
    drainOn(giveBack);
    runInContext(context, () => borrower(aborted, undefined, () => {}));
  };
}

function ownWaiters(prototype: Pool): void {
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
