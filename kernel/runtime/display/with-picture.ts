import { isMainThread } from "node:worker_threads";
import type { DisplayContent } from "../../../protocol/messages.ts";
import { part } from "../../../scheduler/basics.ts";
import { cancellable } from "../../../scheduler/embedding.ts";
import { print } from "../output/publish.ts";
import { attached, currentRequest } from "../thread/current.ts";
import type { Drawing, Painted } from "./pictures/messages.ts";
import { slowPictures } from "./result.ts";

// nbconvert, Voila and a notebook that is not yet trusted draw no chart, but all show a PNG.

const painter = part(() => import("./pictures/painter.ts"));
/** By the id of each display whose picture is being drawn: what it shows now. */
const latest = new Map<string, DisplayContent>();

function drawingOf({ data }: DisplayContent): Drawing | undefined {
  if ("image/png" in data || !attached()?.settings.drawsCharts) return undefined;
  const mime = Object.keys(data).find((key) => /^application\/vnd\.vega(lite)?\.v/.test(key));
  if (mime) return { kind: mime.includes("vegalite") ? "vegaLite" : "vega", text: JSON.stringify(data[mime]) };
  const { "image/svg+xml": svg, "text/html": html, "text/plain": text } = data;
  if (typeof svg === "string") return { kind: "markup", text: svg };
  const isFigure = text === "[<figure> element]" && typeof html === "string" && html.includes("<svg");
  return isFigure ? { kind: "markup", text: html } : undefined;
}

/** JupyterLab prefers HTML even where it does not trust it. It then strips the drawing and the style sheet. */
function withFallback(html: string, png: string, width: number): string {
  return (
    `<div class="async-node-live" style="display:none">${html}</div>` +
    `<img class="async-node-picture" width="${width}" src="data:image/png;base64,${png}">` +
    "<style>.async-node-live{display:block!important}.async-node-picture{display:none!important}</style>"
  );
}

function merged(content: DisplayContent, painted: Painted): DisplayContent {
  if ("problem" in painted) {
    print("stderr", `The chart has no picture for viewers that run no scripts: ${painted.problem}\n`);
    return content;
  }
  const { png, width, height } = painted;
  const { "text/html": html } = content.data;
  const data = {
    ...content.data,
    "image/png": png,
    ...(typeof html === "string" && { "text/html": withFallback(html, png, width) }),
  };
  return { data, metadata: { ...content.metadata, "image/png": { width, height } } };
}

/** For a cell's result. */
export function withPicture(content: DisplayContent): DisplayContent | Promise<DisplayContent> {
  const drawing = drawingOf(content);
  if (!drawing) return content;
  if (!isMainThread) return merged(content, painter.load().paintBlocking(drawing));
  const painted = cancellable<Painted | undefined>((resolve, reject) => {
    painter
      .load()
      .paint(drawing, () => true)
      .then(resolve, reject);
    return () => {};
  });
  return painted.then((picture) => merged(content, picture!));
}

/**
 * Sends a display at once, so that it keeps its place, and again with its picture, unless that is out of date by then.
 */
export function sendWithPicture(
  id: string,
  content: DisplayContent,
  send: (content: DisplayContent, isAgain: boolean) => void,
): void {
  latest.delete(id);
  const drawing = drawingOf(content);
  send(drawing && !isMainThread ? merged(content, painter.load().paintBlocking(drawing)) : content, false);
  if (!drawing || !isMainThread) return;
  latest.set(id, content);
  const isLatest = (): boolean => latest.get(id) === content;
  const finish = (painted: Painted | undefined): void => {
    if (!painted || !isLatest()) return;
    latest.delete(id);
    const whole = merged(content, painted);
    if (whole !== content) send(whole, true);
  };
  const { parent } = currentRequest();
  const forget = (): void => {
    if (slowPictures.get(parent) === sent) slowPictures.delete(parent);
  };
  const fail = (error: Error): void => void merged(content, { problem: error.message });
  const sent: Promise<void> = painter.load().paint(drawing, isLatest).then(finish).catch(fail).finally(forget);
  slowPictures.set(parent, sent);
}
