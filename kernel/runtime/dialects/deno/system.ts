import os from "node:os";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { inspect as inspectAsNode, type InspectOptions as NodeOptions } from "node:util";
import { load } from "../../../../scheduler/basics.ts";
import { customTextOf } from "../../display/mime-methods.ts";

// The process, its environment and its machine.

export interface InspectOptions extends Pick<
  NodeOptions,
  "colors" | "depth" | "breakLength" | "showProxy" | "sorted" | "getters" | "showHidden"
> {
  compact?: boolean;
  iterableLimit?: number;
  strAbbreviateSize?: number;
}

function checked(name: string): string {
  if (!/^[^=\0]+$/.test(name)) throw new TypeError(`"${name}" cannot be the name of a variable of the environment`);
  return name;
}

const env = {
  get: (name: string): string | undefined => (env.has(name) ? process.env[name] : undefined),
  has: (name: string): boolean => Object.hasOwn(process.env, checked(name)),
  set: (name: string, value: string): void => void (process.env[checked(name)] = value),
  delete: (name: string): void => void Reflect.deleteProperty(process.env, checked(name)),
  toObject: () => ({ ...process.env }) as Record<string, string>,
};

function preferDoubleQuotes(text: string): string {
  return text.startsWith("'") && !text.includes('"') ? `"${text.slice(1, -1)}"` : text;
}

function inspect(value: unknown, options: InspectOptions = {}): string {
  const { iterableLimit = 100, strAbbreviateSize = 10_000, compact = true, ...rest } = options;
  const limits = { maxArrayLength: iterableLimit, maxStringLength: strAbbreviateSize };
  return (
    customTextOf(value) ??
    inspectAsNode(value, {
      depth: 4,
      compact: compact && 3,
      stylize: preferDoubleQuotes,
      ...limits,
      ...rest,
    } as NodeOptions)
  );
}

function outputStream(name: "stdout" | "stderr") {
  const writeSync = (bytes: Uint8Array): number => {
    process[name].write(bytes);
    return bytes.length;
  };
  return {
    writeSync,
    write: async (bytes: Uint8Array): Promise<number> => writeSync(bytes),
    isTerminal: (): boolean => false,
    get writable(): WritableStream<Uint8Array> {
      return new WritableStream({ write: (bytes) => void writeSync(bytes) });
    },
  };
}

/** What is left of the last line. */
let unread: Buffer = Buffer.alloc(0);

function readSync(buffer: Uint8Array): number | null {
  const line = unread.length > 0 ? undefined : (Reflect.get(globalThis, "prompt") as () => string | null)();
  if (line === null) return null;
  if (line !== undefined) unread = Buffer.from(`${line}\n`);
  const count = unread.copy(buffer);
  unread = unread.subarray(count);
  return count;
}

const stdin = {
  readSync,
  read: async (buffer: Uint8Array): Promise<number | null> => readSync(buffer),
  isTerminal: (): boolean => false,
  get readable(): ReadableStream<Uint8Array> {
    return Readable.toWeb(process.stdin) as ReadableStream<Uint8Array>;
  },
};

/** A cell may do all that its user may. */
const grant = (_descriptor: object): { state: "granted"; partial: boolean } => ({ state: "granted", partial: false });
const grantLater = async (descriptor: object): Promise<ReturnType<typeof grant>> => grant(descriptor);

const arch = { x64: "x86_64", arm64: "aarch64" }[process.arch as string] ?? process.arch;
const { vendor, system } = {
  darwin: { vendor: "apple", system: "darwin" },
  win32: { vendor: "pc", system: "windows" },
}[process.platform as string] ?? { vendor: "unknown", system: process.platform };

export const systemMembers = {
  env,
  inspect,
  stdin,
  stdout: outputStream("stdout"),
  stderr: outputStream("stderr"),
  permissions: { query: grantLater, request: grantLater, querySync: grant, requestSync: grant },
  args: [] as string[],
  build: { target: `${arch}-${vendor}-${system}`, arch, os: system, vendor },
  /** `deno` is the release that this namespace follows. */
  version: {
    deno: "2.9.0",
    v8: process.versions.v8,
    typescript: (load("typescript/package.json") as { version: string }).version,
  },
  mainModule: pathToFileURL(process.argv[1] ?? "").href,
  noColor: Boolean(process.env.NO_COLOR),
  pid: process.pid,
  ppid: process.ppid,
  consoleSize: () => ({ columns: process.stderr.columns, rows: process.stderr.rows }),
  cpuUsage: (): NodeJS.CpuUsage => process.cpuUsage(),
  exit: (status?: number): never => process.exit(status),
  gid: (): number | null => process.getgid?.() ?? null,
  uid: (): number | null => process.getuid?.() ?? null,
  hostname: os.hostname,
  kill: (pid: number, signal?: NodeJS.Signals): void => void process.kill(pid, signal),
  loadavg: os.loadavg,
  memoryUsage: (): NodeJS.MemoryUsage => process.memoryUsage(),
  osRelease: os.release,
  osUptime: (): number => Math.floor(os.uptime()),
};
