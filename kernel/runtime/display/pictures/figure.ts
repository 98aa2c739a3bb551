import { parseHTML } from "linkedom/worker";

// Lays out a `<figure>`, such as Observable Plot makes for a chart with a title or a legend, as one SVG.

interface Element {
  localName: string;
  textContent: string;
  outerHTML: string;
  children: Element[];
  getAttribute(name: string): string | null;
  querySelectorAll(selector: string): Element[];
}

const TEXT_SIZES: Record<string, number> = { h2: 18, h3: 14, figcaption: 12 };
const MARGIN = 12;
const SWATCH = { size: 15, font: 10, gap: 8 };
/** Of a letter, as a share of the font's size. */
const LETTER_WIDTH = 0.56;

const sizeOf = (element: Element, side: "width" | "height"): number =>
  Number.parseFloat(element.getAttribute(side) ?? "") || 0;

class Page {
  readonly #width: number;
  #y = 0;
  #markup = "";

  constructor(width: number) {
    this.#width = width;
  }

  get svg(): string {
    return `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="${this.#width + 2 * MARGIN}" height="${this.#y}"><g transform="translate(${MARGIN},0)">${this.#markup}</g></svg>`;
  }

  add(element: Element): void {
    if (element.localName === "svg") {
      this.#place(element, 0);
      this.#y += sizeOf(element, "height");
    } else if (element.querySelectorAll("svg").length > 0) this.#addSwatches(element);
    else this.#addText(element.textContent, TEXT_SIZES[element.localName] ?? 12);
  }

  #place(svg: Element, x: number): void {
    // A ramp's labels stand outside its box.
    this.#markup += `<g transform="translate(${x},${this.#y})">${svg.outerHTML.replace("<svg", '<svg overflow="visible"')}</g>`;
  }

  #write(text: string, x: number, y: number, size: number): void {
    const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    this.#markup += `<text x="${x}" y="${y}" font-size="${size}" font-weight="${size > 14 ? "bold" : "normal"}">${escaped}</text>`;
  }

  #addText(text: string, size: number): void {
    const perLine = Math.max(10, Math.floor(this.#width / (size * LETTER_WIDTH)));
    for (const [line] of text.matchAll(new RegExp(`\\S.{0,${perLine}}(?!\\S)|\\S+`, "g"))) {
      this.#write(line, 0, this.#y + size * 1.1, size);
      this.#y += size * 1.5;
    }
  }

  #addSwatches(legend: Element): void {
    let x = 0;
    for (const item of legend.children) {
      const [swatch] = item.querySelectorAll("svg");
      const width = SWATCH.size + SWATCH.gap * 2 + item.textContent.length * SWATCH.font * LETTER_WIDTH;
      if (!swatch) continue;
      if (x > 0 && x + width > this.#width) [x, this.#y] = [0, this.#y + SWATCH.size + SWATCH.gap];
      this.#place(swatch, x);
      this.#write(item.textContent, x + SWATCH.size + SWATCH.gap / 2, this.#y + SWATCH.font + 1, SWATCH.font);
      x += width;
    }
    this.#y += SWATCH.size + SWATCH.gap;
  }
}

export function svgOfFigure(markup: string): string {
  const { document } = parseHTML(`<html><body>${markup}</body></html>`) as unknown as { document: Element };
  const [figure] = document.querySelectorAll("figure");
  const page = new Page(Math.max(...figure!.querySelectorAll("svg").map((svg) => sizeOf(svg, "width"))));
  for (const child of figure!.children) if (child.localName !== "style") page.add(child);
  return page.svg;
}
