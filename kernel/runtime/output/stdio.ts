import type { StreamName } from "../../../protocol/messages.ts";

export interface Rerouted {
  stdio: unknown[];
  /** For each of the child's descriptors that would have been the kernel's output, which stream that is. */
  printed: (StreamName | undefined)[];
}

/** The stream that a file descriptor stands for, if it is one of the two that print. */
export function streamOfDescriptor(fd: unknown): StreamName | undefined {
  return fd === 1 ? "stdout" : fd === 2 ? "stderr" : undefined;
}

/** Turns each inherited output of a child into a pipe, so that it can be shown in the notebook. */
export function reroute(option: unknown): Rerouted {
  const given = Array.isArray(option) ? (option as unknown[]) : Array<unknown>(3).fill(option ?? "pipe");
  const printed = given.map((item, index) => {
    const fd: unknown = item === "inherit" ? index : typeof item === "object" ? Reflect.get(item ?? {}, "fd") : item;
    return index === 0 ? undefined : streamOfDescriptor(fd);
  });
  return { stdio: given.map((item, index) => (printed[index] ? "pipe" : item)), printed };
}
