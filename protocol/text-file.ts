import { readFileSync } from "node:fs";

export function encodingOf(bytes: Buffer): "utf-8" | "utf-16le" | "utf-16be" | "utf-32" {
  const [first, second, third, fourth] = bytes;
  if ((first === 0 && second === 0) || (third === 0 && fourth === 0)) return "utf-32";
  // JSON and code begin with an ASCII character, so a zero byte gives UTF-16 away even without a mark.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

export function decodeText(bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  if (encoding.startsWith("utf-16")) return new TextDecoder(encoding).decode(bytes);
  return bytes.toString("utf8").replace(/^\uFEFF/, "");
}

/** Reads text as editors save it: UTF-8, or UTF-16 of either byte order, with or without a byte-order mark. */
export function readTextFile(path: string): string {
  return decodeText(readFileSync(path));
}
