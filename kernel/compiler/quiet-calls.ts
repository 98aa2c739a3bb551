import { createHash } from "node:crypto";
import type MagicString from "magic-string";
import { RUNTIME } from "../../scheduler/basics.ts";
import type { Node } from "../../scheduler/syntax/index.ts";
import type { Rewriting } from "./rewriting.ts";

/** What turns off the watching of one call. The scheduler's `quiet-calls.ts` says why. */
interface Switch {
  name: string;
  /** Code for whether the call need not be watched. */
  isOn: string;
  /** Code that counts a call with no job, and gives `undefined`. */
  noteQuiet: string;
}

const hashes = new WeakMap<MagicString, string>();

/** The name is a global's, so it must differ from those of all other cells and files, on any thread. */
export function switchOf(call: Node, { edits }: Rewriting): Switch {
  const hash = hashes.get(edits) ?? createHash("sha1").update(edits.original).digest("hex").slice(0, 12);
  hashes.set(edits, hash);
  const name = `${RUNTIME}_quiet_${hash}_${call.end}`;
  return { name, isOn: `typeof ${name}=="boolean"`, noteQuiet: `${RUNTIME}.noteQuiet("${name}")` };
}
