import { dirname } from "node:path";
import type { MimeBundle } from "../../../protocol/messages.ts";
import { load } from "../../../scheduler/basics.ts";
import { resolveFile } from "../modules/resolve.ts";
import { attached } from "../thread/current.ts";
import { notebookFile } from "../thread/folder.ts";
import { JsxElement } from "./jsx-element.ts";
import { isPreactElement, isReactElement, toHtml } from "./jsx-html.ts";

type Render = (element: object) => string;

/** Only a library's own renderer can run its hooks. */
const RENDERERS = [
  { takes: isReactElement, module: "react-dom/server", name: "renderToStaticMarkup" },
  { takes: isPreactElement, module: "preact-render-to-string", name: "renderToString" },
];

/** The project's, or else one that a cell has imported by `npm:`. */
function findRenderer(module: string): string | undefined {
  const importer = attached() ? notebookFile() : `${process.cwd()}/[script]`;
  const loaded = Object.keys(load.cache).find((file) => file.replaceAll("\\", "/").includes(`/node_modules/${module}`));
  const specifiers = [
    [module, importer],
    ...(loaded ? [[module, `${dirname(loaded)}/[package]`]] : []),
    [`npm:${module}`, importer],
  ];
  return specifiers.map(([specifier, from]) => resolveFile(specifier!, from!, ["node", "require"])).find(Boolean);
}

function render(element: object): string | undefined {
  if (element instanceof JsxElement) return toHtml(element);
  const renderer = RENDERERS.find(({ takes }) => takes(element));
  if (!renderer) return undefined;
  const file = findRenderer(renderer.module);
  if (file) return (load(file) as Record<string, Render>)[renderer.name]!(element);
  try {
    return toHtml(element);
  } catch (cause) {
    throw new Error(`To show components that have hooks or context, install ${renderer.module.split("/")[0]}`, {
      cause,
    });
  }
}

/** Undefined if it is no element. */
export function elementBundle(element: object): MimeBundle | undefined {
  const markup = render(element);
  return markup === undefined ? undefined : { "text/html": markup, "text/plain": markup };
}
