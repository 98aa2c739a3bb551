let depth = 0;

/** Marks a wait that blocks this thread. Jobs then begin as they arrive: the awaited work may be waiting for them. */
export function whileBlocked<T>(wait: () => T): T {
  depth++;
  try {
    return wait();
  } finally {
    depth--;
  }
}

export function isBlocked(): boolean {
  return depth > 0;
}

/** For a stack that was ended without running its `finally` blocks. */
export function forgetBlocking(): void {
  depth = 0;
}
