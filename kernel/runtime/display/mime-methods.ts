import { inspect } from "node:util";
import type { MimeBundle } from "../../../protocol/messages.ts";
import { checkedBundle } from "./bundles.ts";

// The methods by which an object shows itself in IJavascript and in Deno.

const METHODS = { _toHtml: "text/html", _toSvg: "image/svg+xml", _toPng: "image/png", _toJpeg: "image/jpeg" };

/** Undefined if it has none of them. */
export function bundleOfMethods(value: Record<PropertyKey, unknown>): MimeBundle | undefined {
  const call = (name: string): unknown => {
    const method = name in value ? value[name] : undefined;
    return typeof method === "function" ? method.call(value) : undefined;
  };
  const whole = call("_toMime");
  const bundle: Record<string, unknown> = typeof whole === "object" ? { ...whole } : {};
  for (const [name, mime] of Object.entries(METHODS)) bundle[mime] ??= call(name) ?? undefined;
  return Object.values(bundle).some((content) => content !== undefined) ? checkedBundle(bundle) : undefined;
}

export function customTextOf(value: unknown): string | undefined {
  const method: unknown = Reflect.get(Object(value) as object, Symbol.for("Deno.customInspect"));
  return typeof method === "function" ? String(method.call(value, inspect, {})) : undefined;
}
