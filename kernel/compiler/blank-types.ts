import { part, type SourceUnit } from "../../scheduler/basics.ts";
import { parse, walk, type FunctionPlace, type Node } from "../../scheduler/syntax/index.ts";
import { OWN_JSX } from "./jsx.ts";
import type { Tsconfig } from "./tsconfig.ts";

/** It loads TypeScript, which a function with no types does not wait for. */
const blanker = part(() => import("./blanker.ts"));
const blanked = new WeakMap<SourceUnit, string>();

/** These do something when they run, so more than blanks must take their place. */
const HAS_CODE = /^(TS(EnumDeclaration|ModuleDeclaration|ParameterProperty)|AccessorProperty)$/;

function isJavaScript(text: string): boolean {
  // In a class of its own, `super` and private names may stand.
  const forms = [`class _ extends _{_=(${text}\n)}`, `class _ extends _{${text}\n}`, `(${text}\n)`, `({${text}\n})`];
  // Only a script may be sloppy, and only a module has `import.meta`.
  const parses = (form: string): boolean =>
    (["script", "module"] as const).some((sourceType) => parse(form, "jsx", { sourceType }).errors.length === 0);
  return forms.some(parses);
}

function kindsIn(root: Node): string[] {
  const kinds = new Set<string>();
  walk(root, ({ type }) => void kinds.add(type));
  return [...kinds];
}

/** A function's text with blanks for its types, as Node gives it. Undefined if that would not be JavaScript. */
export function withoutTypes(unit: SourceUnit, { node, start }: FunctionPlace): string | undefined {
  const kinds = kindsIn(node);
  // Transpiled, decorators would be full of generated names.
  const asItStands = kinds.includes("Decorator") ? unit.text.slice(start, node.end) : undefined;
  if (kinds.some((kind) => HAS_CODE.test(kind))) return asItStands;
  // Calls of a factory that the user has named are JavaScript that can be run again. Other JSX stays as it is.
  const { jsx, jsxFactory } = unit.config as Tsconfig["options"];
  if (kinds.includes("JSXElement") && jsx === "react" && jsxFactory !== OWN_JSX.jsxFactory) return undefined;
  const written = unit.text.slice(start, node.end);
  // Some of TypeScript, such as `private` and `?`, has no node of its own.
  if (unit.kind === "javascript" || (!kinds.some((kind) => kind.startsWith("TS")) && isJavaScript(written)))
    return written;
  if (!blanked.has(unit)) blanked.set(unit, blanker.load().blankTypes(unit.text, unit.jsx));
  const text = blanked
    .get(unit)!
    .slice(start, node.end)
    .replace(/^[\s;]+/, "");
  const isAfterModifier = "static" in node && node.static && start === node.start;
  const plain = isAfterModifier ? text.replace(/^static\s*/, "") : text;
  return isJavaScript(plain) ? plain : undefined;
}
