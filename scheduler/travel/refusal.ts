import { types } from "node:util";
import { host } from "../core/host.ts";
import { splitAtPackage } from "../core/package-path.ts";
import { urlOf } from "./closure.ts";
import type { PackOptions } from "./pack-options.ts";

// Words the error for a value that cannot be packed, in the names that the user knows it by.

/** A step on the way from the call to a value. */
export type Step = PropertyKey | { variable: string };

interface Way {
  path: Step[];
  /** The value at each step. */
  values: unknown[];
}

export function adviceFor({ homes }: PackOptions): string {
  if (homes) return "Return plain data instead";
  const inNotebook = host.reviewImports ? ', or make it in an "// everywhere" cell' : "";
  return `Create it inside the function, or pass plain data${inNotebook}`;
}

export function refusal(problem: string, { path, values }: Way, options: PackOptions): TypeError {
  const insides = firstOfPackage(values);
  if (insides) {
    // The names in there mean nothing to the user, and the advice could not be followed.
    path = path.slice(0, path[insides.depth] === "constructor" ? insides.depth : insides.depth + 1);
    problem = `holds state inside the package ${insides.name}, which cannot be copied. ${adviceFor(options)}`;
  }
  const subject = describe(path.slice(1), options);
  return new TypeError(`${headline(subject, options)}: it ${problem}.`);
}

/** The first function among the values that a package made. */
function firstOfPackage(values: unknown[]): { depth: number; name: string } | undefined {
  for (const [depth, value] of values.entries()) {
    const url = typeof value === "function" && !types.isProxy(value) ? urlOf(value) : undefined;
    const name = url && splitAtPackage(url)?.name;
    if (name) return { depth, name };
  }
  return undefined;
}

function headline(subject: string, { isEditable, homes, leavesProcess }: PackOptions): string {
  if (isEditable) return `Cannot make ${subject} part of a cache key`;
  return `Cannot send ${subject} ${homes ? "back from" : "to"} another ${leavesProcess ? "process" : "thread"}`;
}

function describe(given: Step[], { homes, firstItem }: PackOptions): string {
  const isResult = homes !== undefined;
  const isItem = firstItem !== undefined && given[0] === 2;
  const path = isItem ? given.slice(1) : given;
  const variables = path.flatMap((step) => (typeof step === "object" && step.variable ? [step.variable] : []));
  const last = path.findLastIndex((step) => typeof step === "object");
  const keys = path.slice(last >= 0 ? last + 1 : isResult ? 0 : 1) as PropertyKey[];
  const suffix = keys.map((key) => (typeof key === "string" ? `.${key}` : `[${String(key)}]`)).join("");
  const name = variables.pop();
  const through = variables.length > 0 ? ` (used by ${variables.toReversed().join(", used by ")})` : "";
  let subject = `"${name}${suffix}"${through}`;
  if (name === undefined) {
    const number = path[0] as number;
    const ofCall = number === 0 || firstItem !== undefined ? "the function" : `argument ${number}`;
    const start = isResult ? "the result" : isItem ? `item ${firstItem + number}` : ofCall;
    subject = suffix ? `${suffix} of ${start}` : start;
  }
  return subject;
}
