import tokensOf from "js-tokens";
import type * as Oxc from "oxc-parser";
import { load } from "../core/parts.ts";

// oxc reads code by recursion, in native code, where too deep a tree ends the whole process.

/** A tree that is this many tokens deep fits on any stack. */
const SAFE_DEPTH = 2000;
/** V8 takes a chain such as `a + b + c` of any length, and our own walks take one this long. */
const LONGEST_CHAIN = SAFE_DEPTH / 2;

const TRIAL = `const [file, parser, transformer] = process.argv.slice(1);
const code = require("node:fs").readFileSync(0, "utf8");
require(parser).parseSync(file, code).program;
require(transformer).transformSync(file, code);`;

/** A cell is parsed more than once. */
let lastToPass: string | undefined;

/** Counts the tokens of all the statements that are open. No tree is deeper than that, and most are far less so. */
function mayBeDeep(code: string): boolean {
  const outer: number[] = [];
  let base = 0;
  let depth = 0;
  let previous = "";
  let isNewLine = false;
  for (const { type, value } of tokensOf(code)) {
    isNewLine ||= type === "LineTerminatorSequence";
    if (/^(WhiteSpace|LineTerminatorSequence)$|Comment$/.test(type)) continue;
    const followsEnd =
      previous === ";" || (isNewLine && type === "IdentifierName" && /[\w)\]}"'`]/.test(previous.slice(-1)));
    if (value === "," || (followsEnd && value !== "else" && previous !== "else")) depth = base;
    if (++depth > SAFE_DEPTH) return true;
    if (/^[([{]$/.test(value) || type === "TemplateHead") {
      outer.push(base);
      base = depth;
    } else if (/^[)\]}]$/.test(value) || type === "TemplateTail") {
      depth = base;
      base = outer.pop() ?? 0;
    }
    previous = value;
    isNewLine = false;
  }
  return false;
}

/**
 * Code that may be too deep is tried in another process first, and gets a `RangeError` if it ends that. Says whether
 * the tree will need `shortenChains`.
 */
export function checkDepth(code: string, file: string): boolean {
  if (code.length <= SAFE_DEPTH || !mayBeDeep(code)) return false;
  if (code === lastToPass) return true;
  const { spawnSync } = process.getBuiltinModule("node:child_process");
  const args = ["-e", TRIAL, file, load.resolve("oxc-parser"), load.resolve("oxc-transform")];
  const { status, signal } = spawnSync(process.execPath, args, { input: code, stdio: ["pipe", "ignore", "ignore"] });
  // Windows tells of a crash with a large status.
  if (signal || (status ?? 0) > 255)
    throw new RangeError("The code is nested too deeply to be compiled. Split it into statements.");
  lastToPass = code;
  return true;
}

type Link = Oxc.BinaryExpression | Oxc.LogicalExpression;

function isLink(node: Oxc.Node): node is Link {
  return node.type === "BinaryExpression" || node.type === "LogicalExpression";
}

/** Joins the terms from `first` to `last`. Term 0 is left of the first link, and each other is right of a link. */
function balanced(links: Link[], first: number, last: number): Oxc.Node {
  if (first === last) return first === 0 ? links[0]!.left : links[first - 1]!.right;
  const middle = (first + last) >> 1;
  const left = balanced(links, first, middle);
  const right = balanced(links, middle + 1, last);
  return { ...links[middle]!, left, right, start: left.start, end: right.end, range: [left.start, right.end] } as Link;
}

/** Regroups the long chains of operators. Trees are only searched and never printed, so no meaning changes. */
export function shortenChains(root: Oxc.Node, childrenOf: (node: Oxc.Node) => Oxc.Node[]): void {
  const waiting = [root];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    const links: Link[] = [];
    for (let link: Oxc.Node = node; isLink(link); link = link.left) links.push(link);
    links.reverse();
    const children = links[0] ? [links[0].left, ...links.map(({ right }) => right)] : childrenOf(node);
    for (const child of children) waiting.push(child);
    if (links.length > LONGEST_CHAIN) Object.assign(node, balanced(links, 0, links.length));
  }
}
