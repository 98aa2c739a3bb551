import { readdirSync, type Dirent } from "node:fs";
import { builtinModules } from "node:module";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import tokensOf from "js-tokens";
import type { Completions, Match } from "../../common/assist-messages.ts";
import { OWN_ENTRIES } from "../../common/own-package.ts";
import { narrow } from "./narrow.ts";

const OPEN_SPECIFIER = /\b(?:from\s*|import\s*\(?\s*|require\(\s*)["']([^"'\n]*)$/;
/** The path is all the rest of the line for some, and the last word for others. */
const WHOLE_PATH = /^\s*%%?(cd|load|writefile) +(?:-a +)?["']?([^"']*)$/;
const LAST_PATH =
  /^\s*(?:%%?(sh|bash|p?npm|yarn|run|ls) +|(?:[\w$ ]+= *)?![\w./-]+ +)(?:.*?\s)??(?:["']([^"']*)|((?:\\.|[^\s"'{}\\])*\\?))$/;
/** The innermost, so that a path in SQL counts. */
const OPEN_QUOTE = /["'`]([^"'`\n]*)$/;

function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."));
  } catch {
    return [];
  }
}

function packagesFrom(folder: string): string[] {
  const modules = join(folder, "node_modules");
  const here = list(modules).flatMap(({ name }) => {
    if (name === "@types") return [];
    return name.startsWith("@") ? list(join(modules, name)).map((member) => `${name}/${member.name}`) : [name];
  });
  return dirname(folder) === folder ? here : [...here, ...packagesFrom(dirname(folder))];
}

/** The entries of the folder that `typed` has got to, spelled to continue it. */
function pathsFor(typed: string, folder: string, isWanted: (entry: Dirent) => boolean, defaultBase = ""): Match[] {
  const base = typed.slice(0, typed.lastIndexOf("/") + 1) || defaultBase;
  return list(resolve(folder, base.replace(/^~\//, `${homedir()}/`)))
    .filter(isWanted)
    .map((entry) => ({ text: base + entry.name + (entry.isDirectory() ? "/" : ""), type: "path" }));
}

function isImportable(entry: Dirent): boolean {
  return entry.isFile() ? /\.([mc]?[jt]sx?|json|ipynb)$/.test(entry.name) : entry.name !== "node_modules";
}

function lastLineOf(before: string): string {
  return before.slice(Math.max(before.lastIndexOf("\n") + 1, before.length - 500));
}

const isWindows = process.platform === "win32";

function withSeparators(match: Match): Match {
  return isWindows ? { ...match, text: match.text.replaceAll("/", "\\") } : match;
}

/** As the shell needs it to be one word. A folder's quotes stay open, since more will follow. */
function asWord(match: Match): Match {
  const escaped = match.text.replace(/[^\p{L}\p{N}_./~+@:,=-]/gu, "\\$&");
  if (!isWindows) return { ...match, text: escaped };
  const { text } = withSeparators(match);
  return { ...match, text: escaped === match.text ? text : `"${text}${text.endsWith("\\") ? "" : '"'}` };
}

/** Completes a path on the line of a command, or of a magic that takes one. */
export function completeMagicPath(before: string): Completions | undefined {
  const line = lastLineOf(before);
  const [, magic, quoted, word] = WHOLE_PATH.exec(line) ?? LAST_PATH.exec(line) ?? [];
  const typed = quoted ?? word;
  if (typed === undefined) return undefined;
  const plain = isWindows ? typed.replaceAll("\\", "/") : (quoted ?? typed.replace(/\\(.)/g, "$1"));
  const found = pathsFor(plain, ".", (entry) => magic !== "cd" || !entry.isFile());
  const isShells = quoted === undefined && !/^(run|p?npm|yarn)$/.test(magic ?? "");
  const asTyped = (match: Match): Match => (typed.includes("\\") ? withSeparators(match) : match);
  // After "!" it may be JavaScript.
  if (!magic && !found.some(({ text }) => text.startsWith(plain))) return undefined;
  return {
    start: before.length - typed.length,
    end: before.length,
    matches: narrow(found, plain).map(isShells ? asWord : asTyped),
    isNarrowed: true,
    place: "none",
  };
}

/** From its opening quote. */
function openTokenIn(before: string): string | undefined {
  const last = Array.from(tokensOf(before.slice(-20_000))).at(-1);
  const isOpen = last !== undefined && "closed" in last && !last.closed && !last.type.endsWith("Comment");
  return isOpen && last.type !== "RegularExpressionLiteral" ? last.value : undefined;
}

/** What has been typed of the string that the cursor is in. Undefined outside one. */
export function openStringIn(before: string): string | undefined {
  return openTokenIn(before) && OPEN_QUOTE.exec(lastLineOf(before))?.[1];
}

export function pathsInString(typed: string): Match[] {
  return pathsFor(typed, ".", () => true).filter(({ text }) => text.startsWith(typed));
}

/** Completes the module of an import, if that is what is being typed. */
export function completeSpecifier(before: string, folder: string): Completions | undefined {
  const typed = OPEN_SPECIFIER.exec(before.slice(-500))?.[1];
  // SQL has a `from` too, inside another string.
  if (typed === undefined || (openTokenIn(before)?.length ?? 0) > typed.length + 1) return undefined;
  const builtIn = builtinModules
    .filter((name) => !name.startsWith("_"))
    .flatMap((name) => (name.startsWith("node:") ? [name] : [`node:${name}`, name]));
  const modules = (): Match[] =>
    [...OWN_ENTRIES.keys(), ...packagesFrom(folder), ...builtIn].map((text) => ({ text, type: "module" }));
  const matches = /^[./]/.test(typed) ? pathsFor(typed, folder, isImportable, "./") : modules();
  return { start: before.length - typed.length, end: before.length, matches, place: "none" };
}
