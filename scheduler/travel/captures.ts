import { types } from "node:util";
import { host, standardGlobals } from "../core/host.ts";
import { parse, summariseImport } from "../syntax/index.ts";
import type { Analysis } from "./analysis.ts";
import { scopesOf, scriptOf, urlOf, type ClosureScope, type Script } from "./closure.ts";
import { IMPORT_META_NAME, IMPORT_NAME, ORIGINS_NAME } from "./import-names.ts";
import type { Callable, Origin } from "./parcel.ts";

/** A variable that a function uses but does not declare. */
export interface Capture {
  name: string;
  value: unknown;
  /** The scope that has it, unless it is a global. */
  scope?: ClosureScope;
  /** Whether the function is to find it on `globalThis` there, where later calls can change it. */
  staysGlobal?: boolean;
  /** Set if the variable is an import. */
  origin?: Origin | undefined;
}

/** Functions that turned out to close over none of the names they use. That never changes. */
const usesOnlyGlobals = new WeakSet<Callable>();
const importsByScript = new WeakMap<Script, Map<string, Origin>>();
const importsByFunction = new WeakMap<Callable, Map<string, Origin>>();

function importsOfScript(script: Script): Map<string, Origin> {
  const origins = new Map<string, Origin>();
  for (const statement of parse(script.source, /\.[mc]?ts$/.test(script.url) ? "ts" : "js").program.body) {
    if (statement.type !== "ImportDeclaration") continue;
    const { specifier, attributes, bindings } = summariseImport(statement);
    for (const { local, imported } of bindings) {
      const path = imported === undefined ? [] : [imported];
      origins.set(local, { from: "import", specifier, referrer: script.url, path, attributes });
    }
  }
  return origins;
}

function importsAround(fn: Callable): Map<string, Origin> | undefined {
  let origins = importsByFunction.get(fn);
  const script = origins ? undefined : scriptOf(fn);
  if (script) {
    origins = importsByScript.get(script) ?? importsOfScript(script);
    importsByScript.set(script, origins);
    importsByFunction.set(fn, origins);
  }
  return origins;
}

function loaderOf(fn: Callable, part: "import" | "meta" | "require"): Origin {
  return { from: "loader", specifier: "", referrer: urlOf(fn), path: [part] };
}

function originIn({ description, object }: ClosureScope, name: string, fn: Callable): Origin | undefined {
  const carried = object[ORIGINS_NAME] as Record<string, Origin> | undefined;
  if (carried) return Object.hasOwn(carried, name) ? carried[name] : undefined;
  const value = object[name];
  const isRequire =
    typeof value === "function" &&
    !types.isProxy(value) &&
    ["resolve", "cache", "extensions"].every((key) => key in value);
  if (isRequire) return loaderOf(fn, "require");
  return description === "Module" ? importsAround(fn)?.get(name) : undefined;
}

/** What a name means in a function that has these captures. */
export function meaningIn(captures: Capture[], name: string): unknown {
  const capture = captures.find((each) => each.name === name);
  return capture ? capture.value : name === "process" ? process : /^global(This)?$/.test(name) && globalThis;
}

/**
 * The variables that must go along with `fn` to the caller `target`. They are read from the closure itself: looking
 * the names up anywhere else would give the wrong value where one variable shadows another.
 */
export function capturesOf(
  fn: Callable,
  { free, usesImport }: Pick<Analysis, "free" | "usesImport">,
  target: string,
): Capture[] {
  const scopes = free.length === 0 || usesOnlyGlobals.has(fn) ? [] : scopesOf(fn);
  const captures: Capture[] = [];
  let closesOver = false;
  for (const name of free) {
    const scope = scopes.find(({ object }) => Object.hasOwn(object, name));
    if (scope) {
      closesOver = true;
      captures.push({ name, value: scope.object[name], scope, origin: originIn(scope, name, fn) });
      continue;
    }
    const origin = host.globalOrigin?.(name, target);
    // A name that is nowhere here may be there; if not, using it fails with its name.
    if (origin === "resident" || !Object.hasOwn(globalThis, name)) continue;
    if (origin === "global") captures.push({ name, value: Reflect.get(globalThis, name), staysGlobal: true });
    else if (origin === "value") captures.push({ name, value: Reflect.get(globalThis, name) });
    else if (origin || !standardGlobals.has(name))
      captures.push({ name, value: Reflect.get(globalThis, name), origin });
  }
  if (usesImport) {
    captures.push({ name: IMPORT_NAME, value: undefined, origin: loaderOf(fn, "import") });
    captures.push({ name: IMPORT_META_NAME, value: undefined, origin: loaderOf(fn, "meta") });
  }
  if (!closesOver) usesOnlyGlobals.add(fn);
  return captures;
}
