import { isBuiltin } from "node:module";
import { load, part } from "../../../scheduler/basics.ts";
import { isObject, memberOf } from "../../../scheduler/embedding.ts";
import type { Limiter } from "./bottleneck.ts";
import type { Consumer } from "./consumers.ts";
import type { Dispatcher } from "./dispatchers.ts";
import type { Bindings } from "./duckdb.ts";
import type { Lender } from "./lenders.ts";
import type { Client } from "./redis.ts";
import { ownHttpBefore } from "./requests.ts";
import type { Database } from "./sqlite.ts";
import type { WorkerPool } from "./worker-pools.ts";

// Knows the few packages whose work no failing callback or request can end, as they load. It goes by their shapes,
// which forks share. One whose insides have changed is left as it is.

const bottleneck = part(() => import("./bottleneck.ts"));
const consumers = part(() => import("./consumers.ts"));
const dispatchers = part(() => import("./dispatchers.ts"));
const lenders = part(() => import("./lenders.ts"));
const duckDb = part(() => import("./duckdb.ts"));
const postgres = part(() => import("./postgres.ts"));
const redis = part(() => import("./redis.ts"));
const sqlite = part(() => import("./sqlite.ts"));
const workerPools = part(() => import("./worker-pools.ts"));

const BOTTLENECK = ["_receive", "_addToQueue", "_run", "_drainOne", "jobStatus"];
const BULLMQ_WORKER = ["run", "close", "getNextJob", "processJob"];
/** Those of knex and Sequelize, and generic-pool. */
const LENDER = ["acquire", "release", "destroy"];
const DUCKDB_ADDON = ["interrupt", "query", "execute_prepared"];
const PG_CLIENT = ["_pulseQueryQueue", "_handleBackendKeyData"];
const PG_POOL = ["_pulseQueue", "_acquireClient", "newClient", "connect"];
const REDIS_CLIENT = ["sendCommand", "duplicate", "connect", "disconnect"];
const SQLITE = ["exec", "prepare", "aggregate", "loadExtension"];
const UNDICI_DISPATCHER = ["dispatch", "close", "destroy"];
const WORKER_POOL_GETTERS = ["queueSize", "threads", "options"];

/** Several files may export the same class. */
const seen = new WeakSet<object>();
let ownsSqlite = false;

function has(holder: unknown, methods: string[]): boolean {
  return methods.every((name) => typeof memberOf(holder, name) === "function");
}

function isWorkerPool(prototype: object): boolean {
  return has(prototype, ["run", "destroy"]) && WORKER_POOL_GETTERS.every((name) => Object.hasOwn(prototype, name));
}

/** A client of a cluster has many connections, and cannot monitor. */
function isRedisClient(prototype: object): boolean {
  return has(prototype, REDIS_CLIENT) && (has(prototype, ["monitor"]) || has(prototype, ["MONITOR"]));
}

/** For the class that undici's agents, pools and clients share. */
function isDispatcher(prototype: object): boolean {
  return has(prototype, UNDICI_DISPATCHER) && ["dispatch", "closed"].every((name) => Object.hasOwn(prototype, name));
}

export function ownClass(exported: unknown): void {
  const prototype = typeof exported === "function" ? memberOf(exported, "prototype") : undefined;
  if (!isObject(prototype) || seen.has(prototype)) return;
  seen.add(prototype);
  if (has(prototype, PG_CLIENT) || has(prototype, PG_POOL)) postgres.load().ownPostgres(prototype);
  else if (has(prototype, BOTTLENECK)) bottleneck.load().ownBookings(prototype as Limiter);
  else if (has(prototype, BULLMQ_WORKER)) consumers.load().ownConsumers(prototype as Consumer);
  else if (has(prototype, LENDER)) lenders.load().ownLoans(prototype as Lender);
  else if (isRedisClient(prototype)) redis.load().ownWaits(prototype as Client);
  else if (has(prototype, SQLITE)) sqlite.load().ownTransactions(prototype as Database);
  else if (isDispatcher(prototype)) dispatchers.load().ownDispatches(prototype as Dispatcher);
  else if (isWorkerPool(prototype)) workerPools.load().ownTasks(prototype as WorkerPool);
}

/** Gives what the file is to export instead. */
export function ownDriver(exports: unknown, isAddon: boolean): unknown {
  if (isAddon) return has(exports, DUCKDB_ADDON) ? duckDb.load().ownQueries(exports as Bindings) : exports;
  ownClass(exports);
  for (const name of ["default", "Pool", "Worker"]) ownClass(memberOf(exports, name));
  return exports;
}

/** Call it before anyone gets a module. */
export function ownBuiltInBefore(specifier: string): void {
  ownHttpBefore(specifier);
  if (ownsSqlite || specifier !== "node:sqlite" || !isBuiltin(specifier)) return;
  // First, since loading it comes through here too.
  ownsSqlite = true;
  ownClass(memberOf(load(specifier), "DatabaseSync"));
}
