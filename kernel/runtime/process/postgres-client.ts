import type net from "node:net";

// The insides of pg that Stop relies on.

export interface Query {
  text?: string;
  callback?: object;
  /** The client fails a query for which this returns an error, and goes on with the next. */
  submit(connection: unknown): unknown;
  handleError(error: Error, connection: unknown): void;
  handleReadyForQuery(connection: unknown): void;
}

export interface Client {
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

export function queueOf(client: Client): Query[] {
  return client._queryQueue ?? client.queryQueue;
}
