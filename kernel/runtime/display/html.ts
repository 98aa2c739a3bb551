/** The method by which an object gives its own MIME bundle, at once or as a promise. */
export const displaySymbol: unique symbol = Symbol.for("Jupyter.display");

const ESCAPES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** @internal */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ESCAPES[character]!);
}

/** Markup made by the `html` tag. It displays as HTML, and is not escaped again inside another template. */
export class Html {
  readonly markup: string;

  /** @internal */
  constructor(markup: string) {
    this.markup = markup;
  }

  toString(): string {
    return this.markup;
  }

  [displaySymbol](): Record<string, string> {
    return { "text/html": this.markup, "text/plain": this.markup };
  }
}

function toMarkup(value: unknown): string {
  if (value instanceof Html) return value.markup;
  if (Array.isArray(value)) return value.map(toMarkup).join("");
  return value === undefined || value === null ? "" : escapeHtml(String(value as string));
}

/** A template tag in which every value stays text. Arrays are joined, and other `html` results stay markup. */
export function html(strings: TemplateStringsArray, ...values: unknown[]): Html {
  let markup = strings[0] ?? "";
  values.forEach((value, index) => {
    // In an attribute without quotes, a space would start another attribute.
    const quote = /<[a-z][^<>]*\s[\w:-]+=$/i.test(markup.slice(-1000)) ? '"' : "";
    markup += quote + toMarkup(value) + quote + (strings[index + 1] ?? "");
  });
  return new Html(markup);
}
