import { isCalledByUser, stoppedScope } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { announce, beginsTransaction, commits, noteTransaction } from "./transactions.ts";

// For `db.exec("BEGIN")` and `db.prepare("BEGIN").run()`. See `transactions.ts`.

/** That of better-sqlite3, or Node's own, whose words differ. */
export interface Database {
  inTransaction?: boolean;
  isTransaction?: boolean;
  isOpen?: boolean;
  exec(sql: string): unknown;
  prepare(sql: string, ...rest: unknown[]): { run(...args: unknown[]): unknown };
}

function isInTransaction(database: Database): boolean {
  return database.isOpen !== false && (database.inTransaction ?? database.isTransaction) === true;
}

function rollBack(database: Database): void {
  if (!isInTransaction(database)) return;
  database.exec("ROLLBACK");
  announce("rolledBack");
}

/** `method` is the one that was called to have this `run`. */
function watch(database: Database, method: object, sql: string, run: () => unknown): unknown {
  const wasInTransaction = isInTransaction(database);
  const result = run();
  if (!wasInTransaction && isInTransaction(database))
    noteTransaction(database, isCalledByUser(method) ? () => rollBack(database) : undefined);
  if (wasInTransaction && commits(sql) && stoppedScope() && isCalledByUser(method)) announce("committed");
  return result;
}

export function ownTransactions(prototype: Database): void {
  const exec = Reflect.get(prototype, "exec");
  const prepare = Reflect.get(prototype, "prepare");
  function execWatched(this: Database, ...args: [string]): unknown {
    return watch(this, execWatched, args[0], () => exec.apply(this, args));
  }
  replace([prototype], "exec", execWatched);
  replace([prototype], "prepare", function (this: Database, ...args: [string]) {
    const statement = prepare.apply(this, args);
    if (!beginsTransaction(args[0]) && !commits(args[0])) return statement;
    // Some packages with the same methods give a promise.
    if (typeof statement.run !== "function") return statement;
    const run = statement.run.bind(statement);
    const runWatched = (...values: unknown[]): unknown => watch(this, runWatched, args[0], () => run(...values));
    return Object.defineProperty(statement, "run", { value: runWatched, writable: true, configurable: true });
  });
}
