import fs from "node:fs";
import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";

// Taken before the notebook's threads redirect writes to this descriptor.
const { writeSync } = fs;

const DESCRIPTOR = "async-node-kernel log";

/** For this thread and all that start later. */
export function sendLogTo(descriptor: number): void {
  setEnvironmentData(DESCRIPTOR, descriptor);
}

export function logDescriptor(): number {
  return (getEnvironmentData(DESCRIPTOR) as number | undefined) ?? 2;
}

/** Writes a line to the kernel's own standard error, which Jupyter shows in its server's log. */
export function log(text: string): void {
  try {
    writeSync(logDescriptor(), `async-node-kernel: ${text}\n`);
  } catch {
    // Nobody is reading, and there is nowhere else to say so.
  }
}
