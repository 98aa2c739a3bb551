import { hash } from "node:crypto";
import { startingEnvironment, startingZone } from "../core/host.ts";
import type { Needs } from "./needs.ts";

// Threads share `process.env`, but V8 reads TZ again only on the thread that assigns to it.

let zone = startingZone;

/** Call it before a task. */
export function followTimeZone(): void {
  const { TZ } = process.env;
  if (TZ === zone) return;
  zone = TZ;
  if (TZ === undefined) delete process.env.TZ;
  else process.env.TZ = TZ;
}

/** This thread's own, while `process.argv` has those of a call. */
let ownArguments: string[] | undefined;

/** What follows the script in `process.argv`. A package may read that, so it goes with each call. */
export function programArguments(): string[] | undefined {
  return process.argv.length > 2 ? process.argv.slice(2).map(String) : undefined;
}

/** Call it before a task that has come from another thread. */
export function followArguments(senders: string[] | undefined): void {
  if (!senders && !ownArguments) return;
  const replaced = process.argv.splice(2, Infinity, ...(senders ?? ownArguments!));
  ownArguments = senders && (ownArguments ?? replaced);
}

/** A value may be a secret. */
function hashOfVariable(name: string): string {
  return hash("sha256", JSON.stringify([process.env[name]]));
}

/** Another process has its own environment. What the user's code has changed here is compared with that. */
export function changedEnvironment({ environment }: Needs): Record<string, string> {
  const changed = [...environment, "TZ"].filter((name) => process.env[name] !== startingEnvironment[name]);
  return Object.fromEntries(changed.map((name) => [name, hashOfVariable(name)]));
}

/** Gives a warning for each that differs. */
export function compareEnvironment(senders: Record<string, string>): string[] {
  const differing = Object.keys(senders).filter((name) => senders[name] !== hashOfVariable(name));
  const advice = 'Set it in the worker\'s environment, or in an "// everywhere" cell.';
  return differing.map((name) => `process.env.${name} has another value where the job ran. ${advice}`);
}
