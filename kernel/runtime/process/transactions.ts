import { looseEnd } from "../../../scheduler/embedding.ts";
import { print } from "../output/publish.ts";

// A transaction that the user's code begins with a statement of its own has no library to roll it back. Left open by a
// Stop, it would keep its locks, and swallow every later write.

/** For each connection, what lets go of its latest transaction. */
const latest = new WeakMap<object, () => void>();

export function beginsTransaction(sql: unknown): boolean {
  return typeof sql === "string" && /^(\s|--.*\n)*(begin|start\s+transaction)\b/i.test(sql);
}

/** `rollBack` is left out for one that a library has begun, and will end. It must check that there still is one. */
export function noteTransaction(connection: object, rollBack?: () => void): void {
  latest.get(connection)?.();
  if (rollBack) latest.set(connection, looseEnd(rollBack));
}

export function announceRollBack(): void {
  print("stderr", "Rolled back the transaction that the stopped code had left open.\n");
}
