import { part } from "../../../scheduler/basics.ts";
import { memberOf } from "../../../scheduler/embedding.ts";
import type { Bindings } from "./duckdb.ts";

// Knows the database drivers whose queries Stop can end, as they load. It goes by their shapes, which forks share.

const duckDb = part(() => import("./duckdb.ts"));
const postgres = part(() => import("./postgres.ts"));

const DUCKDB_ADDON = ["interrupt", "query", "execute_prepared"];
const PG_CLIENT = ["_pulseQueryQueue", "_handleBackendKeyData"];
const PG_POOL = ["_pulseQueue", "_acquireClient", "newClient", "connect"];

/** Several files may export the same class. */
const seen = new WeakSet<object>();

function has(holder: unknown, methods: string[]): holder is object {
  return methods.every((name) => typeof memberOf(holder, name) === "function");
}

/** Gives what the file is to export instead. */
export function ownDriver(exports: unknown, isAddon: boolean): unknown {
  if (isAddon) return has(exports, DUCKDB_ADDON) ? duckDb.load().ownQueries(exports as Bindings) : exports;
  const prototype = typeof exports === "function" ? memberOf(exports, "prototype") : undefined;
  if ((has(prototype, PG_CLIENT) || has(prototype, PG_POOL)) && !seen.has(prototype)) {
    seen.add(prototype);
    postgres.load().ownPostgres(prototype);
  }
  return exports;
}
