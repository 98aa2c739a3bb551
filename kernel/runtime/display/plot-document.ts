import { Element, parseHTML } from "linkedom/worker";
import { PixelCanvas } from "./pixel-canvas.ts";

// What Observable Plot draws into. It is no global, since other packages would then take Node for a browser.

interface Document {
  createElement(name: string, options?: unknown): unknown;
}

export const { document } = parseHTML("<!DOCTYPE html><html><body></body></html>") as unknown as { document: Document };

// Nothing listens, and an older Plot sends Node's own `Event`, which linkedom cannot take.
Reflect.set(Element.prototype as object, "dispatchEvent", () => true);

const createElement = document.createElement.bind(document);
document.createElement = (name, options) => (name === "canvas" ? new PixelCanvas() : createElement(name, options));
