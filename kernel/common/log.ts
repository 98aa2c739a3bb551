import fs from "node:fs";

// Taken before the notebook's threads redirect writes to this descriptor.
const { writeSync } = fs;

/** Writes a line to the kernel's own standard error, which Jupyter shows in its server's log. */
export function log(text: string): void {
  try {
    writeSync(2, `async-node-kernel: ${text}\n`);
  } catch {
    // Nobody is reading, and there is nowhere else to say so.
  }
}
