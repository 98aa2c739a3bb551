import { createHmac, timingSafeEqual } from "node:crypto";
import type { Redis } from "ioredis";
import { invalid } from "../core/arguments.ts";
import type { OutputMessage } from "../core/backend.ts";

// What clients and workers put in Redis. BullMQ carries the jobs; a list per client carries all that comes back.

export const DEFAULT_QUEUE = "async-node";
const SHORTEST_SECRET = 8;

export interface JobBody {
  /** Base64. Empty if it is large, and so the crate `payloadCrate`. */
  payload: string;
  payloadCrate?: string | undefined;
  /** The SHA-256 of each crate that the payload needs, by its id. They lie in Redis under keys of their own. */
  crates?: Record<string, string>;
  client: string;
  maxBytes: number;
}

export type Report =
  | { kind: "output"; message: OutputMessage }
  /** Base64. */
  | { kind: "result"; bytes: string }
  | { kind: "failure"; message: string };

export interface Sealed {
  id: string;
  body: string;
  signature: string;
}

export class Wire {
  readonly queue: string;
  /** The address without its password. */
  readonly place: string;
  readonly workerCommand: string;
  readonly #secret: string;

  constructor(redis: string, queue: string, secret = process.env.ASYNC_NODE_SECRET) {
    if (!secret || secret.length < SHORTEST_SECRET) {
      throw new Error(
        `Jobs are code, so they are signed: set ASYNC_NODE_SECRET to the same secret of at least ${SHORTEST_SECRET} characters for the notebook and every worker`,
      );
    }
    if (!/^[\w.{}-]+$/.test(queue)) throw invalid("queue", 'a name of letters, digits, ".", "_" and "-"', queue);
    if (!URL.canParse(redis) || !/^rediss?:/.test(redis))
      throw new TypeError("redis must be a URL such as redis://localhost:6379");
    const { protocol, host, pathname, search, username, password } = new URL(redis);
    this.place = `${protocol}//${host}${pathname.replace(/^\/$/, "")}`;
    const login = password ? `${username}:PASSWORD@` : "";
    const database = /[?&](db=\d+)/.exec(search)?.[1];
    this.workerCommand = `async-node-kernel worker --redis ${this.place.replace("//", `//${login}`)}${database ? `?${database}` : ""} --queue ${queue}`;
    this.queue = queue;
    this.#secret = secret;
  }

  inbox(client: string): string {
    return `async-node:${this.queue}:inbox:${client}`;
  }

  /** A channel to which a client listens for as long as it waits for its jobs. */
  presence(client: string): string {
    return `async-node:${this.queue}:client:${client}`;
  }

  crate(id: string): string {
    return `async-node:${this.queue}:crate:${id}`;
  }

  /** A channel for the workers that are listening, and with a job's id, a key for one that starts it later. */
  cancellations(id = ""): string {
    return `async-node:${this.queue}:cancel:${id}`;
  }

  /** The signature covers the purpose, the queue and the job, so a message cannot be passed off as another. */
  seal(purpose: "job" | "report" | "cancel", id: string, content: unknown): Sealed {
    const body = JSON.stringify(content);
    return { id, body, signature: this.#sign(purpose, id, body) };
  }

  /** Undefined unless it was sealed with our secret. */
  open<Content>(purpose: "job" | "report" | "cancel", sealed: unknown): Content | undefined {
    const { id, body, signature } = Object(sealed) as Partial<Sealed>;
    if (typeof id !== "string" || typeof body !== "string" || typeof signature !== "string") return undefined;
    const [given, expected] = [Buffer.from(signature), Buffer.from(this.#sign(purpose, id, body))];
    return given.length === expected.length && timingSafeEqual(given, expected)
      ? (JSON.parse(body) as Content)
      : undefined;
  }

  #sign(purpose: string, id: string, body: string): string {
    return createHmac("sha256", this.#secret)
      .update(JSON.stringify([purpose, this.queue, id]))
      .update(body)
      .digest("hex");
  }
}

export function parseSealed(text: string | null): Partial<Sealed> {
  try {
    return Object(JSON.parse(text ?? "")) as Partial<Sealed>;
  } catch {
    return {};
  }
}

/** A queue with braces in its name has all its keys on one node, which serves if it is the node that was named. */
export async function refuseRedisCluster(redis: Redis, { place, queue }: Wire): Promise<void> {
  const info = await redis.info("cluster").catch(() => "");
  if (info.includes("cluster_enabled:1") && !/\{.+\}/.test(queue))
    throw new Error(`${place} is a node of a Redis Cluster, which is not supported. Use a single Redis server.`);
}
