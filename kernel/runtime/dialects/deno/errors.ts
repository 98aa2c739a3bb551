/** Deno's classes of error, each with the codes that Node has for it. */
const CODES = {
  AddrInUse: "EADDRINUSE",
  AddrNotAvailable: "EADDRNOTAVAIL",
  AlreadyExists: "EEXIST",
  BadResource: "EBADF",
  BrokenPipe: "EPIPE",
  Busy: "EBUSY",
  ConnectionAborted: "ECONNABORTED",
  ConnectionRefused: "ECONNREFUSED",
  ConnectionReset: "ECONNRESET",
  FilesystemLoop: "ELOOP",
  Http: "",
  Interrupted: "EINTR",
  InvalidData: "",
  IsADirectory: "EISDIR",
  NetworkUnreachable: "ENETUNREACH",
  NotADirectory: "ENOTDIR",
  NotCapable: "",
  NotConnected: "ENOTCONN",
  NotFound: "ENOENT",
  NotSupported: "ENOTSUP ENOSYS",
  PermissionDenied: "EACCES EPERM",
  TimedOut: "ETIMEDOUT",
  UnexpectedEof: "",
  WouldBlock: "EAGAIN",
  WriteZero: "",
};

type ErrorClass = new (message?: string, options?: ErrorOptions) => Error;

function classNamed(name: string): ErrorClass {
  const made = class extends Error {};
  Object.defineProperty(made, "name", { value: name });
  made.prototype.name = name;
  return made;
}

export const errors = Object.fromEntries(Object.keys(CODES).map((name) => [name, classNamed(name)])) as Record<
  keyof typeof CODES,
  ErrorClass
>;

const byCode = new Map(
  Object.entries(CODES).flatMap(([name, codes]) =>
    codes.split(" ").map((code) => [code, errors[name as keyof typeof CODES]]),
  ),
);

/** Gives one of Node's errors Deno's class for it. Its code, path and stack stay. */
export function inDenoClass(error: unknown): unknown {
  const { code } = Object(error) as { code?: string };
  const denoClass = code ? byCode.get(code) : undefined;
  return denoClass ? Object.setPrototypeOf(error, denoClass.prototype as object) : error;
}

export function rethrow(error: unknown): never {
  throw inDenoClass(error);
}

/** The same functions, which throw and reject with Deno's classes. */
export function withDenoErrors<Functions extends object>(functions: Functions): Functions {
  const wrap =
    (fn: (...args: unknown[]) => unknown) =>
    (...args: unknown[]): unknown => {
      try {
        const result = fn(...args);
        return result instanceof Promise ? result.catch(rethrow) : result;
      } catch (error) {
        return rethrow(error);
      }
    };
  return Object.fromEntries(Object.entries(functions).map(([name, fn]) => [name, wrap(fn as never)])) as Functions;
}
