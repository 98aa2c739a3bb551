import fs from "node:fs";
import net from "node:net";
import stream, { type Readable } from "node:stream";
import streamPromises from "node:stream/promises";
import { currentContext, isCalledByUser, type Scope } from "../../../scheduler/embedding.ts";
import { replace } from "../thread/replace.ts";
import { ownOperation } from "./operation.ts";

// Data stops flowing when the work that set it flowing is cancelled. A connection is never closed for that, nor is a
// package's own `pipe` undone: a driver or a logger lays those once, for all later cells.

function fail(source: Readable, error: Error): void {
  // The error is for those who wait for the stream. With nobody listening it would be an uncaught one.
  source.on("error", () => {}).destroy(error);
}

function isConnection(member: unknown): boolean {
  return member instanceof net.Socket && member !== process.stdin;
}

/** A file, say. What can be read again may be the parser of a client that later cells use. */
function isSink(member: unknown): boolean {
  return member instanceof stream.Writable && !(member instanceof stream.Duplex);
}

/** A pipeline from a connection into a sink is a download, and would close that connection at its end too. */
function servesConnection(members: unknown[], maker: object): boolean {
  const last = members.findLast((member) => member instanceof stream.Stream);
  return members.some(isConnection) && !(isSink(last) && isCalledByUser(maker));
}

/** For a stream that has no end of its own in sight. */
function ownSource<Source extends Readable>(source: Source): Source {
  const abort = (error: Error): void => {
    // Whoever reads it by hand can go on doing so in a later cell.
    if (source.readableFlowing !== null && source.listenerCount("readable") === 0) fail(source, error);
  };
  return source.once("close", ownOperation(abort));
}

/** The work that opened each file that the user's code writes to. */
const openers = new WeakMap<object, Scope | undefined>();

/** `ends` says that the pipe was to close its target. */
function ownFlow(source: Readable, target: NodeJS.WritableStream, ends = true): void {
  // The source may be another cell's, so it is left whole. With no other reader it waits.
  const release = ownOperation(() => {
    source.unpipe(target);
    if (source.listenerCount("data") > 0) source.resume();
    // Not `end`, which would tell its listeners that the file is complete.
    if (ends && openers.get(target)?.cancelledScope()) (target as stream.Writable).destroy();
  });
  source.once("end", release).once("close", release);
}

/** Many packages bring their own copy of Node's streams. Their `pipe` shows only by the event that it sends. */
function ownPipesInto<Target extends stream.Writable>(target: Target): Target {
  openers.set(target, currentContext().scope);
  return target.on("pipe", (source: Readable) => {
    const isOfPackage = source.pipe !== stream.Readable.prototype.pipe && typeof source.unpipe === "function";
    if (isOfPackage) ownFlow(source, target);
  });
}

function ownPipes(): void {
  const pipe = Reflect.get(stream.Readable.prototype, "pipe") as (...args: unknown[]) => unknown;
  const ownedPipe = function (this: Readable, ...args: [NodeJS.WritableStream, { end?: boolean }?]): unknown {
    const result = pipe.apply(this, args);
    const [target, options] = args;
    if ((isConnection(this) && !isSink(target)) || !isCalledByUser(ownedPipe)) return result;
    ownFlow(this, target, options?.end !== false);
    return result;
  };
  replace([stream.Readable.prototype], "pipe", ownedPipe);
}

function ownPipelines(): void {
  const promised = streamPromises.pipeline as (...args: unknown[]) => Promise<unknown>;
  const ownedPromised = (...args: unknown[]): Promise<unknown> => {
    if (servesConnection(args.flat(), ownedPromised)) return promised(...args);
    const last = args.at(-1) as object;
    const hasOptions = last?.constructor === Object && !(Symbol.asyncIterator in last || Symbol.iterator in last);
    const options = (hasOptions ? args.pop() : {}) as stream.PipelineOptions;
    const stop = new AbortController();
    const signal = options.signal ? AbortSignal.any([options.signal, stop.signal]) : stop.signal;
    return promised(...args, { ...options, signal }).finally(ownOperation((error) => stop.abort(error)));
  };
  replace([streamPromises], "pipeline", ownedPromised);

  const pipeline = stream.pipeline as (...args: unknown[]) => unknown;
  const ownedPipeline = (...args: unknown[]): unknown => {
    const members = args.flat();
    const callback = args.at(-1);
    if (typeof callback !== "function" || servesConnection(members, ownedPipeline)) return pipeline(...args);
    // One member that fails takes the others with it.
    const member = members.find((each) => each instanceof stream.Stream) as Readable | undefined;
    const release = ownOperation((error) => member && fail(member, error));
    return pipeline(...args.slice(0, -1), (...outcome: unknown[]): unknown => {
      release();
      return Reflect.apply(callback, undefined, outcome);
    });
  };
  replace([stream], "pipeline", ownedPipeline);
}

export function ownStreams(): void {
  const { createReadStream, createWriteStream } = fs;
  replace([fs], "createReadStream", (...args: Parameters<typeof createReadStream>) =>
    ownSource(createReadStream(...args)),
  );
  const createSink = (...args: Parameters<typeof createWriteStream>): fs.WriteStream =>
    isCalledByUser(createSink) ? ownPipesInto(createWriteStream(...args)) : createWriteStream(...args);
  replace([fs], "createWriteStream", createSink);
  const from = Reflect.get(stream.Readable, "from");
  replace([stream.Readable], "from", (...args: Parameters<typeof from>) => ownSource(from(...args)));
  ownPipes();
  ownPipelines();
}
