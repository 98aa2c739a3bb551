import { BoundedMap } from "../core/bounded-map.ts";
import type { SourceUnit, WrittenFunction } from "../core/compiled-code.ts";
import { host } from "../core/host.ts";
import { comparing } from "../syntax/index.ts";
import { parseFunction, withImportKeywords } from "../travel/analysis.ts";

/** What a key needs to know of a function's code. */
export interface Code extends Omit<WrittenFunction, "start"> {
  /** Whether it comes from a cell or a file in which the user did not write it. */
  isMadeUp: boolean;
}

const known = new BoundedMap<string, Code>(2000);

/** Goes back to what the user wrote. Code that no host compiled is that already. */
export function codeOf(given: string, unit: SourceUnit | undefined): Code {
  return known.obtain(given, () => {
    const source = withImportKeywords(given);
    const written = unit && host.findWritten?.(unit, source);
    if (written) return { ...written, isMadeUp: false };
    const node = parseFunction(source)?.node;
    // A native function has only its name.
    const read = node ? comparing.load().fingerprintOf(node) : { fingerprint: source, names: new Set<string>() };
    return { ...read, isMadeUp: unit !== undefined };
  });
}
