import { createHook } from "node:async_hooks";
import type { EventEmitter } from "node:events";
import type { Readable } from "node:stream";
import { isCalledFrom } from "../../../scheduler/embedding.ts";
import type { RequestContext } from "../../common/thread-messages.ts";
import { errorContent } from "../errors/traceback.ts";
import { print } from "../output/publish.ts";
import { currentRequest } from "../thread/current.ts";
import { holdCell } from "../thread/holds.ts";

// node:test has one reporter for the process. It prints under the cell that ran the first test, and may keep the
// reasons of failures until the process ends. This takes its place. Node offers no way to do that from inside, so it
// reads the fields below, of the async resource that each test is.

interface Test {
  /** Null for the root, and for a hook. */
  parent: Test | null;
  reporter: EventEmitter | null;
}

interface Report {
  name: string;
  nesting: number;
  message?: string;
  skip?: string | boolean;
  todo?: string | boolean;
  details?: { duration_ms: number; error?: Error & { failureType?: string } };
}

/** The tests at the top level that have not reported. They do so in the order in which they were made. */
const waiting: { request: RequestContext; release: () => void }[] = [];
/** The tests that have begun to report, and whose names have not been shown. */
const unnamed: Report[] = [];
let latest: RequestContext | undefined;
let reporter: EventEmitter | null | undefined;

function say({ nesting }: Report, text: string): void {
  print("stdout", `${text.replace(/^/gm, "  ".repeat(nesting))}\n`, latest);
}

function reasonOf({ details, todo }: Report): string[] {
  const error = details?.error;
  if (!error || todo || error.failureType === "subtestsFailed") return [];
  const lines = typeof error.cause === "string" ? [error.cause] : errorContent(error.cause ?? error).traceback;
  return lines.map((line) => line.replace(/^/gm, "  "));
}

function showResult(mark: string, report: Report): void {
  const { name, nesting, skip, todo, details } = report;
  latest = waiting[0]?.request ?? latest;
  for (const group of unnamed.splice(0)) if (group.nesting < nesting) say(group, `▶ ${group.name}`);
  const note = skip ? "skipped" : todo ? "to do" : `${(details?.duration_ms ?? 0).toFixed(1)} ms`;
  say(report, [`${skip || todo ? "-" : mark} ${name} (${note})`, ...reasonOf(report)].join("\n"));
  if (nesting === 0) waiting.shift()?.release();
}

function listenTo(events: EventEmitter): void {
  events.on("test:start", (report: Report) => unnamed.push(report));
  events.on("test:pass", (report: Report) => showResult("✔", report));
  events.on("test:fail", (report: Report) => showResult("✖", report));
  events.on("test:diagnostic", (report: Report) => say(report, `ℹ ${report.message}`));
}

function noteTest(test: Test): void {
  const entry = { request: currentRequest(), release: holdCell() };
  // Its fields are set after this hook.
  queueMicrotask(() => {
    if (!test.parent || test.parent.parent || !test.reporter) return entry.release();
    if (reporter !== test.reporter) listenTo(test.reporter);
    reporter = test.reporter;
    waiting.push(entry);
  });
}

/** Call it when node:test has started, and before its first test is made. */
export function takeOverReports(): void {
  createHook({ init: (_id, type, _trigger, resource) => type === "Test" && noteTest(resource as Test) }).enable();
  process.stdout.on("pipe", (source: Readable) => {
    if (isCalledFrom("node:internal/test_runner/")) queueMicrotask(() => source.unpipe(process.stdout).resume());
  });
}
