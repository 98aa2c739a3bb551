import { looseEnd } from "../../../scheduler/embedding.ts";
import { print } from "../output/publish.ts";

// A transaction that the user's code begins with a statement of its own has no library to roll it back. Left open by a
// Stop, it would keep its locks, and swallow every later write.

const NOTICES = {
  rolledBack:
    "Rolled back the transaction that the stopped code had left open, with all that its connection wrote since BEGIN.",
  committed: "After the Stop, the stopped code committed a transaction. It may hold only a part of the work.",
  failed: "The Stop had cancelled a query in this transaction, so its COMMIT rolled it back.",
};

/** For each connection, what lets go of its latest transaction. */
const latest = new WeakMap<object, () => void>();

export function beginsTransaction(sql: unknown): boolean {
  return typeof sql === "string" && /^(\s|--.*\n)*(begin|start\s+transaction)\b/i.test(sql);
}

export function commits(sql: unknown): boolean {
  return typeof sql === "string" && /^\s*(commit|end)\b/i.test(sql);
}

/** `rollBack` is left out for one that a library has begun, and will end. It must check that there still is one. */
export function noteTransaction(connection: object, rollBack?: () => void): void {
  latest.get(connection)?.();
  if (rollBack) latest.set(connection, looseEnd(rollBack));
}

export function announce(outcome: keyof typeof NOTICES): void {
  print("stderr", `${NOTICES[outcome]}\n`);
}
