import { invalid } from "../../../scheduler/basics.ts";
import { escapeHtml, Html } from "./html.ts";
import { JsxElement, type Props } from "./jsx-element.ts";

// Writes elements as HTML. It takes React's and Preact's too, as long as they need no state.

interface Element {
  type: unknown;
  props: Props;
}

type Component = ((props: Props) => unknown) & (new (props: Props) => { render(props: Props): unknown });

const VOID_TAGS = /^(area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)$/;
const RENAMED: Record<string, string> = {
  className: "class",
  htmlFor: "for",
  defaultValue: "value",
  defaultChecked: "checked",
  httpEquiv: "http-equiv",
  xlinkHref: "xlink:href",
};
/** SVG's attributes that are also properties of CSS, and have hyphens as those do. */
const HYPHENATED =
  /^(alignment|baseline|clip(?!PathU)|color|dominant|fill|flood|font|letter|lighting|marker(?=Start|Mid|End)|paint|pointer|shape|stop|stroke|text(?!Length)|transform|vector|word|writing)[A-Z]/;
/** These take "true" and "false", where others are there or not. */
const SPELLS_BOOLEANS = /^(aria-|data-|contentEditable$|draggable$|spellCheck$)/;
const UNITLESS =
  /^(--|animationIterationCount|aspectRatio|columns|columnCount|flex(Grow|Shrink)?$|fontWeight|grid(Area|Row|Column)(Start|End)?$|lineClamp|lineHeight|order$|orphans|scale|stroke|tabSize|widows|zIndex|zoom)|pacity$/;

function hyphenate(name: string): string {
  return name.startsWith("--") ? name : name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

function isEmpty(value: unknown): boolean {
  return value === undefined || value === null || typeof value === "boolean";
}

function styleText(style: object): string {
  const entries = Object.entries(style).filter(([, value]) => !isEmpty(value) && value !== "");
  const unitOf = (name: string, value: unknown): string =>
    typeof value === "number" && value !== 0 && !UNITLESS.test(name) ? "px" : "";
  return entries.map(([name, value]) => `${hyphenate(name)}:${value}${unitOf(name, value)}`).join(";");
}

function attribute([key, value]: [string, unknown]): string {
  const isAbsent = value === undefined || value === null || typeof value === "function";
  if (isAbsent || /^(children|dangerouslySetInnerHTML|ref)$/.test(key)) return "";
  if (!/^[^\s"'<>/=]+$/.test(key)) throw invalid("The name of an attribute", "one word", key);
  const name = Object.hasOwn(RENAMED, key) ? RENAMED[key] : HYPHENATED.test(key) ? hyphenate(key) : key;
  if (typeof value === "boolean" && !SPELLS_BOOLEANS.test(key)) return value ? ` ${name}=""` : "";
  const text = key === "style" && typeof value === "object" ? styleText(value) : String(value as string);
  return ` ${name}="${escapeHtml(text)}"`;
}

function contentOf(tag: string, { children, dangerouslySetInnerHTML: raw }: Props): string {
  if (raw) return (raw as { __html?: string }).__html ?? "";
  // A browser reads no entities in a style sheet.
  const isStyleText = tag === "style" && [children].flat().every((child) => typeof child === "string");
  return isStyleText ? [children].flat().join("").replaceAll("<", "\\3c ") : toHtml(children);
}

function tagToHtml(tag: string, props: Props): string {
  if (!/^[A-Za-z][\w:.-]*$/.test(tag)) throw invalid("The name of a tag", "one word", tag);
  const opening = `<${tag}${Object.entries(props).map(attribute).join("")}`;
  return VOID_TAGS.test(tag) ? `${opening}/>` : `${opening}>${contentOf(tag, props)}</${tag}>`;
}

function elementToHtml({ type, props }: Element): string {
  if (type === "" || typeof type === "symbol") return toHtml(props.children);
  if (typeof type === "string") return tagToHtml(type, props);
  if (typeof type !== "function") throw invalid("The type of an element", "the name of a tag, or a function", type);
  const component = type as Component;
  const isClass = typeof (component.prototype as Props | undefined)?.render === "function";
  return toHtml(isClass ? new component(props).render(props) : component(props));
}

export function isReactElement(value: object): boolean {
  const { $$typeof: mark } = value as { $$typeof?: unknown };
  return typeof mark === "symbol" && /^react\.(transitional\.)?element$/.test(mark.description ?? "");
}

export function isPreactElement(value: object): boolean {
  return "__v" in value && "props" in value && "type" in value && typeof value.constructor !== "function";
}

export function toHtml(child: unknown): string {
  if (isEmpty(child)) return "";
  if (child instanceof Html) return child.markup;
  if (typeof child !== "object" || child === null) return escapeHtml(String(child as string));
  if (child instanceof JsxElement || isReactElement(child) || isPreactElement(child))
    return elementToHtml(child as Element);
  if (Symbol.iterator in child) return Array.from(child as Iterable<unknown>, toHtml).join("");
  if (child instanceof Promise) throw new TypeError("An element holds a promise. Await it before making the element.");
  const isPlain = typeof child.toString !== "function" || child.toString === Object.prototype.toString;
  if (isPlain) throw invalid("A child of an element", "text, a number, an element or an array", child);
  return escapeHtml(String(child as unknown as string));
}
