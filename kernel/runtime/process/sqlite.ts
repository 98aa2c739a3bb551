import { isCalledByUser } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { announceRollBack, beginsTransaction, noteTransaction } from "./transactions.ts";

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
  announceRollBack();
}

/** `method` is the one that was called to have this `run`. */
function watch(database: Database, method: object, run: () => unknown): unknown {
  const wasInTransaction = isInTransaction(database);
  const result = run();
  if (!wasInTransaction && isInTransaction(database))
    noteTransaction(database, isCalledByUser(method) ? () => rollBack(database) : undefined);
  return result;
}

export function ownTransactions(prototype: Database): void {
  const exec = Reflect.get(prototype, "exec");
  const prepare = Reflect.get(prototype, "prepare");
  function execWatched(this: Database, ...args: [string]): unknown {
    return watch(this, execWatched, () => exec.apply(this, args));
  }
  replace([prototype], "exec", execWatched);
  replace([prototype], "prepare", function (this: Database, ...args: [string]) {
    const statement = prepare.apply(this, args);
    if (!beginsTransaction(args[0])) return statement;
    const run = statement.run.bind(statement);
    const runWatched = (...values: unknown[]): unknown => watch(this, runWatched, () => run(...values));
    return Object.defineProperty(statement, "run", { value: runWatched, writable: true, configurable: true });
  });
}
