import { readTextFile } from "./text-file.ts";
import { findProblem } from "./validate.ts";

export type ChannelName = "shell" | "control" | "stdin" | "iopub" | "hb";

export interface Connection extends Record<`${ChannelName}_port`, number> {
  transport: "tcp" | "ipc";
  ip: string;
  key: string;
  signature_scheme: string;
  curve_publickey?: string | null;
  curve_secretkey?: string | null;
}

/** Throws an error of one line that names the file and the cause. */
export function readConnectionFile(path: string): Connection {
  const fail = (problem: string): never => {
    throw new Error(`The connection file ${path} ${problem}`);
  };
  let connection: unknown;
  try {
    connection = JSON.parse(readTextFile(path));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === "ENOENT") fail("does not exist");
    // The parser's message may quote the file, and so the key.
    fail(code ? `cannot be read: ${message}` : `is not valid JSON${/ at position \d+/.exec(message)?.[0] ?? ""}`);
  }
  const problem = findProblem("connection", connection);
  if (problem) fail(`is not valid: ${problem}`);
  if (JSON.stringify(connection).includes("\uFFFD")) fail("has text that is not UTF-8");
  const { curve_publickey, curve_secretkey } = connection as Connection;
  if (!curve_publickey !== !curve_secretkey) fail("is not valid: it has only one of the two Curve keys");
  return connection as Connection;
}

export function addressOf(connection: Connection, channel: ChannelName): string {
  const { transport, ip } = connection;
  const port = connection[`${channel}_port`];
  if (transport === "ipc") return `ipc://${ip}-${port}`;
  // zeromq binds to addresses and interfaces, not host names.
  const host = ip === "localhost" ? "127.0.0.1" : ip;
  return `tcp://${host.includes(":") && !host.startsWith("[") ? `[${host}]` : host}:${port}`;
}
