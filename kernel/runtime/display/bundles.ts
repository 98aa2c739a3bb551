import { types } from "node:util";
import type { Json, MimeBundle } from "../../../protocol/messages.ts";
import { invalid } from "../../../scheduler/basics.ts";

// The MIME bundle of each kind of content.

const SIGNATURES: [mime: string, start: RegExp][] = [
  ["image/png", /^89504e470d0a1a0a/],
  ["image/jpeg", /^ffd8ff/],
  ["image/gif", /^474946383[79]61/],
  ["image/webp", /^52494646.{8}57454250/],
];

export function bytesOf(value: unknown): Buffer | undefined {
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return types.isAnyArrayBuffer(value) ? Buffer.from(value) : undefined;
}

/** Undefined if the bytes are not those of an image. */
export function imageBundle(bytes: Buffer): MimeBundle | undefined {
  const start = bytes.toString("hex", 0, 12);
  const mime = SIGNATURES.find(([, signature]) => signature.test(start))?.[0];
  return mime ? { [mime]: bytes.toString("base64"), "text/plain": `[${mime}, ${bytes.length} bytes]` } : undefined;
}

/**
 * A copy as JSON would carry it, but with the contents of sets and maps. A bigint that no number can hold is a string.
 */
export function toJson(value: unknown): Json {
  const replace = (_: string, item: unknown): unknown => {
    if (typeof item === "bigint") return Number.isSafeInteger(Number(item)) ? Number(item) : String(item);
    if (item instanceof Set) return [...(item as Set<unknown>)];
    if (!(item instanceof Map)) return item;
    const entries = [...(item as Map<PropertyKey, unknown>)];
    return entries.every(([key]) => typeof key === "string") ? Object.fromEntries(entries) : entries;
  };
  return JSON.parse(JSON.stringify(value, replace) ?? "null") as Json;
}

export function svgBundle(markup: string): MimeBundle {
  // Shown as an image, an SVG without its namespace stays blank.
  const hasNamespace = /<svg[^>]*\sxmlns=/.test(markup);
  const svg = hasNamespace ? markup : markup.replace(/<svg\b/, '<svg xmlns="http://www.w3.org/2000/svg"');
  return { "image/svg+xml": svg, "text/plain": "[SVG image]" };
}

/** Checks a bundle of the user's, and encodes the bytes in it. */
export function checkedBundle(bundle: unknown): MimeBundle {
  if (typeof bundle !== "object" || bundle === null || Array.isArray(bundle)) {
    throw invalid("A MIME bundle", 'an object such as { "text/html": "<b>hi</b>" }', bundle);
  }
  const entries = Object.entries(bundle).filter(([, content]) => content !== undefined);
  return Object.fromEntries(
    entries.map(([mime, content]: [string, unknown]) => {
      if (!/^[\w.+-]+\/[\w.+-]+/.test(mime)) throw invalid("Each key of a MIME bundle", "a MIME type", mime);
      if (/[/+]json$/.test(mime)) return [mime, toJson(content)];
      const text =
        typeof content === "string"
          ? content
          : bytesOf(content)?.toString(/^text\/|\+xml$/.test(mime) ? "utf8" : "base64");
      if (text === undefined) throw invalid(`The content for ${mime}`, "a string or bytes", content);
      return [mime, text];
    }),
  );
}
