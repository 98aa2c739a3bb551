import { dirname } from "node:path";
import type { MimeBundle } from "../../../protocol/messages.ts";
import { load } from "../../../scheduler/basics.ts";
import { manifestIn } from "../../common/packages.ts";
import { resolveFile } from "../modules/resolve.ts";
import { attached } from "../thread/current.ts";
import { notebookFile } from "../thread/folder.ts";
import { JsxElement } from "./jsx-element.ts";
import { isPreactElement, isReactElement, toHtml } from "./jsx-html.ts";

type Render = (element: object) => string;

const resolve = (specifier: string, importer: string): string | undefined =>
  resolveFile(specifier, importer, ["node", "require"]);

/** Several Reacts may be installed. The renderer must be that of the one which is loaded, and made the element. */
function reactRenderer(element: object, importer: string): string | undefined {
  const isNew = String(Reflect.get(element, "$$typeof")).includes("transitional");
  const loaded = Object.keys(load.cache).filter((file) => /[\\/]node_modules[\\/]react[\\/]index\.js$/.test(file));
  const versions = loaded.map((file) => String(manifestIn(dirname(file)).version));
  const makers = loaded.filter((_, index) => Number.parseInt(versions[index]!) >= 19 === isNew);
  const candidates = [
    "react-dom/server",
    ...versions.map((version) => `npm:react-dom@${version.split(".")[0]}/server`),
  ];
  const files = candidates.flatMap((specifier) => resolve(specifier, importer) ?? []);
  return files.find((file) => makers.includes(resolve("react", file) ?? ""));
}

function preactRenderer(_element: object, importer: string): string | undefined {
  return resolve("npm:preact-render-to-string", importer);
}

/** Only a library's own renderer can run its hooks. */
const RENDERERS = [
  { takes: isReactElement, find: reactRenderer, module: "react-dom", name: "renderToStaticMarkup" },
  { takes: isPreactElement, find: preactRenderer, module: "preact-render-to-string", name: "renderToString" },
];

function render(element: object): string | undefined {
  if (element instanceof JsxElement) return toHtml(element);
  const renderer = RENDERERS.find(({ takes }) => takes(element));
  if (!renderer) return undefined;
  const file = renderer.find(element, attached() ? notebookFile() : `${process.cwd()}/[script]`);
  if (file) return (load(file) as Record<string, Render>)[renderer.name]!(element);
  try {
    return toHtml(element);
  } catch (cause) {
    throw new Error(`To show components that have hooks or context, install ${renderer.module}`, {
      cause,
    });
  }
}

/** Undefined if it is no element. */
export function elementBundle(element: object): MimeBundle | undefined {
  const markup = render(element);
  return markup === undefined ? undefined : { "text/html": markup, "text/plain": markup };
}
