import fs from "node:fs";
import { setImmediate } from "../../../scheduler/basics.ts";
import { replace } from "../thread/replace.ts";
import { refusal } from "./operation.ts";

// A package that archives or copies a folder goes from file to file with no callback of the user's, and no stream that
// a Stop could end. So cancelled work that is over may open no more files for reading. It may still write, list and
// remove them, as a logger or a clean-up does.

type Fn = (...args: unknown[]) => unknown;

function opensForReading(name: string, [, flags]: unknown[]): boolean {
  if (name !== "open") return true;
  const { O_WRONLY, O_RDWR } = fs.constants;
  if (typeof flags === "number") return (flags & (O_WRONLY | O_RDWR)) === 0;
  return typeof flags !== "string" || flags === "r";
}

/** `cp` goes through Node's insides, but asks its filter about each file. */
function withRefusingFilter(options: unknown): fs.CopyOptions {
  const { filter, ...rest } = (options ?? {}) as fs.CopyOptions;
  return {
    ...rest,
    filter(source, target) {
      const refused = refusal();
      if (refused) throw refused;
      return filter ? filter(source, target) : true;
    },
  };
}

/** A refusal takes a turn of the event loop, as the I/O would, so that trying again and again blocks nothing. */
export function refuseLateReads(): void {
  for (const name of ["open", "readFile", "copyFile"] as const) {
    const withCallback = fs[name] as Fn;
    replace([fs], name, (...args: unknown[]) => {
      const callback = args.at(-1);
      const refused = typeof callback === "function" && opensForReading(name, args) && refusal();
      return refused ? void setImmediate(callback as Fn, refused) : withCallback(...args);
    });
    const promised = fs.promises[name] as Fn;
    replace([fs.promises], name, (...args: unknown[]) => {
      const refused = opensForReading(name, args) && refusal();
      return refused ? new Promise((_, reject) => setImmediate(reject, refused)) : promised(...args);
    });
  }
  const { cp } = fs.promises;
  replace([fs.promises], "cp", (...[source, target, options]: Parameters<typeof cp>) =>
    cp(source, target, withRefusingFilter(options)),
  );
}
