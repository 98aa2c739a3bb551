import { readFileSync } from "node:fs";

/** Reads text as editors save it: UTF-8, or UTF-16 of either byte order, with or without a byte-order mark. */
export function readTextFile(path: string): string {
  const bytes = readFileSync(path);
  const [first, second] = bytes;
  // JSON begins with an ASCII character, so a zero byte gives UTF-16 away even without a mark.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0))
    return new TextDecoder("utf-16le").decode(bytes);
  if ((first === 0xfe && second === 0xff) || first === 0) return new TextDecoder("utf-16be").decode(bytes);
  return bytes.toString("utf8").replace(/^\uFEFF/, "");
}
