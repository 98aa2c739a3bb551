import type * as Inspector from "node:inspector";
import { types } from "node:util";
import { BoundedMap } from "../core/bounded-map.ts";
import { splitAtPackage } from "../core/package-path.ts";
import { lazyPackage } from "../core/parts.ts";
import { sourceOf, type Callable } from "./parcel.ts";

// Reads what only the inspector knows of a function. The session is in-process and synchronous, and opens no port.

export interface ClosureScope {
  /** `Module`, `Closure (name)`, `Block` and so on. */
  description: string;
  object: Record<string, unknown>;
  /** Whether it is the top level of a file. */
  isOutermost: boolean;
}

export interface Script {
  url: string;
  source: string;
}

const inspector = lazyPackage<typeof Inspector>("node:inspector");
const GROUP = "async-node-travel";
/** The one object that both this code and the session can reach. */
const tray: { item?: unknown } = {};
const scripts = new BoundedMap<string, Script>(64);
const scriptsByPackage = new BoundedMap<string | undefined, Map<string, Script>>(8);
/** By the ids of all scripts that there were when the debugger was last asked. */
const urls = new Map<string, string>();
let connection: { session: Inspector.Session; trayId: string | undefined } | undefined;

function post<T>(session: Inspector.Session, method: string, params?: object): T {
  let answer: { error: Error | null; result: unknown } | undefined;
  session.post(method, params, (error, result) => (answer = { error, result }));
  if (!answer || answer.error) throw answer?.error ?? new Error(`The inspector did not answer ${method}`);
  return answer.result as T;
}

function connect(): NonNullable<typeof connection> {
  if (connection) return connection;
  const session = new (inspector().Session)();
  session.connect();
  Reflect.set(globalThis, GROUP, tray);
  const { result } = post<Inspector.Runtime.EvaluateReturnType>(session, "Runtime.evaluate", {
    expression: `this["${GROUP}"]`,
  });
  Reflect.deleteProperty(globalThis, GROUP);
  return (connection = { session, trayId: result.objectId });
}

type Properties = Inspector.Runtime.GetPropertiesReturnType;

function withProperties<T>(object: object, read: (properties: Properties) => T): T {
  const { session, trayId } = connect();
  try {
    tray.item = object;
    const { result } = post<Inspector.Runtime.CallFunctionOnReturnType>(session, "Runtime.callFunctionOn", {
      objectId: trayId,
      functionDeclaration: "function () { return this.item }",
      objectGroup: GROUP,
    });
    const request = { objectId: result.objectId, ownProperties: true, nonIndexedPropertiesOnly: true };
    return read(post<Properties>(session, "Runtime.getProperties", request));
  } finally {
    tray.item = undefined;
    post(session, "Runtime.releaseObjectGroup", { objectGroup: GROUP });
  }
}

/** The real value that the inspector describes. */
function valueOf({ objectId, value, unserializableValue }: Inspector.Runtime.RemoteObject): unknown {
  const { session, trayId } = connect();
  post(session, "Runtime.callFunctionOn", {
    objectId: trayId,
    functionDeclaration: "function (item) { this.item = item }",
    arguments: [{ objectId, value: value as unknown, unserializableValue }],
  });
  return tray.item;
}

/** Reads slots such as `[[Scopes]]`. */
function internalsOf(fn: Callable, ...names: string[]): unknown[] {
  return withProperties(fn, ({ internalProperties = [] }) =>
    names.map((name) => {
      const value = internalProperties.find((property) => property.name === name)?.value;
      return value && valueOf(value);
    }),
  );
}

/** The variables that `fn` closes over, with their present values, innermost scope first. Globals are left out. */
export function scopesOf(fn: Callable): ClosureScope[] {
  const [scopes = []] = internalsOf(fn, "[[Scopes]]");
  const own = Array.from(scopes as ArrayLike<ClosureScope>).filter(({ description }) => description !== "Global");
  return own.map(({ description, object }, index) => ({ description, object, isOutermost: index === own.length - 1 }));
}

/** What `bind` made a function from. Undefined for any other. */
export function bindingOf(fn: Callable): { target: Callable; self: unknown; args: unknown[] } | undefined {
  const [target, self, args] = internalsOf(fn, "[[TargetFunction]]", "[[BoundThis]]", "[[BoundArgs]]");
  return typeof target === "function" ? { target, self, args: args as unknown[] } : undefined;
}

/** The enumerable string keys of a long list, less its indexes. */
export function indexlessKeysOf(list: object): string[] {
  return withProperties(list, ({ result }) =>
    result.filter(({ enumerable, symbol }) => enumerable && !symbol).map(({ name }) => name),
  );
}

/** Looks a name up as code in `fn` would. */
export function lookUp(fn: Callable | undefined, name: string): unknown {
  const scope = fn && scopesOf(fn).find(({ object }) => Object.hasOwn(object, name));
  return scope ? scope.object[name] : Reflect.get(globalThis, name);
}

export function locationOf(fn: Callable): Inspector.Debugger.Location | undefined {
  return internalsOf(fn, "[[FunctionLocation]]")[0] as Inspector.Debugger.Location | undefined;
}

/** Only the debugger names scripts. It lists them all as it is switched on, which is slow if there are many. */
function withDebugger<T>(use: (session: Inspector.Session) => T): T {
  const { session } = connect();
  const onScript = ({ params }: { params: Inspector.Debugger.ScriptParsedEventDataType }): void => {
    urls.set(params.scriptId, params.url);
  };
  urls.clear();
  session.on("Debugger.scriptParsed", onScript);
  try {
    post(session, "Debugger.enable");
    return use(session);
  } finally {
    post(session, "Debugger.disable");
    session.off("Debugger.scriptParsed", onScript);
  }
}

function packageOfScript(scriptId: string): string | undefined {
  return splitAtPackage(urls.get(scriptId) ?? "")?.folder;
}

/** A package's scripts are read together, since its functions may lead through hundreds of them. */
function readScript(session: Inspector.Session, scriptId: string): Script {
  const read = (id: string): Script => ({
    url: urls.get(id) ?? "",
    source: post<{ scriptSource: string }>(session, "Debugger.getScriptSource", { scriptId: id }).scriptSource,
  });
  const folder = packageOfScript(scriptId);
  if (folder === undefined) return read(scriptId);
  const ids = [...urls.keys()].filter((id) => packageOfScript(id) === folder);
  const ofPackage = new Map(ids.map((id) => [id, read(id)]));
  scriptsByPackage.set(folder, ofPackage);
  return ofPackage.get(scriptId)!;
}

function scriptWithId(scriptId: string): Script {
  const known = scriptsByPackage.get(packageOfScript(scriptId))?.get(scriptId);
  return known ?? scripts.obtain(scriptId, () => withDebugger((session) => readScript(session, scriptId)));
}

/** That of the script in which `fn` was written. Empty if it has none. */
export function urlOf(fn: Callable): string {
  const location = locationOf(fn);
  if (!location) return "";
  if (!urls.has(location.scriptId)) withDebugger(() => undefined);
  // The debugger does not list every script.
  if (!urls.has(location.scriptId)) urls.set(location.scriptId, "");
  return urls.get(location.scriptId)!;
}

export function isFromPackage(value: unknown): boolean {
  return typeof value === "function" && !types.isProxy(value) && splitAtPackage(urlOf(value)) !== undefined;
}

export function scriptOf(fn: Callable): Script | undefined {
  const location = locationOf(fn);
  return location && scriptWithId(location.scriptId);
}

/** Where the source of `fn` begins: lines count from 1, columns from 0. */
export function positionOf(fn: Callable): { url: string; line: number; column: number } | undefined {
  const location = locationOf(fn);
  if (!location) return undefined;
  const { url, source } = scriptWithId(location.scriptId);
  let lineStart = 0;
  for (let line = 0; line < location.lineNumber; line++) lineStart = source.indexOf("\n", lineStart) + 1;
  // V8 locates a function somewhere inside it, usually at its parameters.
  const start = source.lastIndexOf(sourceOf(fn), lineStart + (location.columnNumber ?? 0));
  if (start < 0) return undefined;
  const before = source.slice(0, start);
  return { url, line: before.split("\n").length, column: start - before.lastIndexOf("\n") - 1 };
}
