import { load } from "../../../scheduler/basics.ts";
import { display as show } from "../display/display.ts";
import type { DisplayHandle } from "../display/handle.ts";

// What a notebook gets for `import * as tslab from "tslab"`.

export interface Display {
  javascript(this: void, code: string): void;
  html(this: void, markup: string): void;
  markdown(this: void, text: string): void;
  latex(this: void, text: string): void;
  svg(this: void, markup: string): void;
  png(this: void, bytes: Uint8Array): void;
  jpeg(this: void, bytes: Uint8Array): void;
  gif(this: void, bytes: Uint8Array): void;
  pdf(this: void, bytes: Uint8Array): void;
  text(this: void, text: string): void;
  raw(this: void, contentType: string, content: string | Uint8Array): void;
}

const MIME_TYPES = {
  javascript: "text/javascript",
  html: "text/html",
  markdown: "text/markdown",
  latex: "text/latex",
  svg: "image/svg+xml",
  png: "image/png",
  jpeg: "image/jpeg",
  gif: "image/gif",
  pdf: "application/pdf",
  text: "text/plain",
};

function displayThrough(send: (bundle: Record<string, unknown>) => void): Display {
  const raw: Display["raw"] = (contentType, content) => {
    // It takes only text, where the protocol wants the data itself.
    const isJson = /[/+]json$/.test(contentType) && typeof content === "string";
    send({ [contentType]: isJson ? JSON.parse(content) : content });
  };
  const forms = Object.entries(MIME_TYPES).map(([form, mime]) => [form, (content: string) => raw(mime, content)]);
  return { ...Object.fromEntries(forms), raw } as Display;
}

/** Each call adds an output. */
export const display: Display = displayThrough((bundle) => show.raw(bundle));

/** Its first call adds an output, and later ones take the place of that. */
export function newDisplay(): Display {
  let handle: DisplayHandle<Record<string, unknown>> | undefined;
  return displayThrough((bundle) => {
    if (handle) handle.update(bundle);
    else handle = show.raw(bundle);
  });
}

/** `tslab` is the release that this module follows. */
export const versions: { tslab: string; typescript: string; node: string } = {
  tslab: "1.0.22",
  typescript: (load("typescript/package.json") as { version: string }).version,
  node: process.version,
};
