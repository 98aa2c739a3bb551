import { createHmac, createSecretKey, timingSafeEqual, type KeyObject } from "node:crypto";
import { v4 as uuid } from "uuid";
import { PROTOCOL_VERSION, type Header, type JsonObject, type Message } from "./messages.ts";
import { findProblem } from "./validate.ts";

export type Frame = string | Uint8Array;

/** A message to send. The parts are JSON text, since most are serialised once and then only passed along. */
export interface Outgoing {
  type: string;
  parent: string;
  content: string;
  metadata?: string | undefined;
  buffers?: readonly Uint8Array[] | undefined;
}

/** Why a message was dropped. */
export class WireError extends Error {}

const DELIMITER = "<IDS|MSG>";
const DELIMITER_BYTES = Buffer.from(DELIMITER);
/** A repeat of any of this many latest messages is refused, and perhaps of as many before them. */
export const REPLAY_WINDOW = 16_384;
/** Below this, joining the parts costs less than passing each to the hash. */
const SHORT_CONTENT = 4096;
/** An escaped backslash is matched too, so that what follows it is not taken for an escape. */
const LONE_SURROGATE = /\\\\|\\ud[89a-f][0-9a-f]{2}/g;

/** Signs and frames messages, and checks and parses those that arrive. One kernel has one, and so one session id. */
export class Wire {
  readonly session = uuid();
  readonly #key: KeyObject | undefined;
  readonly #algorithm: string;
  #seen = new Set<string>();
  #seenBefore = new Set<string>();
  #count = 0;
  #stamp = { time: 0, text: "" };

  constructor(key: string, scheme: string) {
    this.#key = key === "" ? undefined : createSecretKey(key, "utf8");
    this.#algorithm = scheme.replace(/^hmac-/, "").replace("_", "-");
    try {
      if (this.#key && !scheme.startsWith("hmac-")) throw new Error();
      this.#sign([]);
    } catch {
      throw new Error(`The signature_scheme "${scheme}" is not supported: use one such as hmac-sha256`);
    }
  }

  encode(prefix: readonly Frame[], { type, parent, content, metadata = "{}", buffers = [] }: Outgoing): Frame[] {
    const header: Header = {
      msg_id: `${this.session}_${++this.#count}`,
      msg_type: type,
      session: this.session,
      username: "kernel",
      date: this.#now(),
      version: PROTOCOL_VERSION,
    };
    const parts = [JSON.stringify(header), parent, wellFormed(metadata), wellFormed(content)];
    const signature = this.#sign(content.length < SHORT_CONTENT ? [parts.join("")] : parts);
    return [...prefix, DELIMITER, signature, ...parts, ...buffers];
  }

  /** Throws `WireError` for anything but a correctly signed, new message with a usable header. */
  decode(frames: readonly Buffer[]): Message {
    const at = frames.findIndex((frame) => frame.equals(DELIMITER_BYTES));
    if (at < 0) throw new WireError("it has no delimiter");
    const [signature, ...parts] = frames.slice(at + 1, at + 6);
    if (!signature || parts.length < 4) throw new WireError("it has too few frames");
    this.#verify(signature, parts);
    const [header, parent, metadata, content] = parts.map(parseJson);
    const problem = findProblem("header", header);
    if (problem) throw new WireError(`its header is not valid: ${problem}`);
    return {
      identities: frames.slice(0, at),
      header: header as Header,
      parent_header: objectOrEmpty(parent),
      metadata: objectOrEmpty(metadata),
      content,
      buffers: frames.slice(at + 6),
    };
  }

  /** Formatting a date costs as much as the rest of a header, and messages come in bursts. */
  #now(): string {
    const time = Date.now();
    if (time !== this.#stamp.time) this.#stamp = { time, text: new Date(time).toISOString() };
    return this.#stamp.text;
  }

  #sign(parts: readonly Frame[]): string {
    if (!this.#key) return "";
    const hmac = createHmac(this.#algorithm, this.#key);
    for (const part of parts) hmac.update(part);
    return hmac.digest("hex");
  }

  #verify(signature: Buffer, parts: Buffer[]): void {
    if (!this.#key) return;
    const expected = this.#sign(parts);
    if (signature.length !== expected.length || !timingSafeEqual(signature, Buffer.from(expected))) {
      throw new WireError("its signature is wrong");
    }
    if (this.#seen.has(expected) || this.#seenBefore.has(expected)) throw new WireError("it repeats an earlier one");
    if (this.#seen.add(expected).size < REPLAY_WINDOW) return;
    this.#seenBefore = this.#seen;
    this.#seen = new Set();
  }
}

/** Broken JSON gives undefined, which validation then reports. */
function parseJson(frame: Buffer): unknown {
  try {
    return JSON.parse(frame.toString());
  } catch {
    return undefined;
  }
}

function objectOrEmpty(value: unknown): JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? (value as JsonObject) : {};
}

/** `JSON.stringify` escapes half of a surrogate pair, which Python then cannot write to a notebook. */
function wellFormed(json: string): string {
  return json.includes("\\ud")
    ? json.replace(LONE_SURROGATE, (match) => (match.length === 2 ? match : "\uFFFD"))
    : json;
}
