import { readdirSync, type Dirent } from "node:fs";
import { builtinModules } from "node:module";
import { dirname, join, resolve } from "node:path";
import type { Completions, Match } from "../../common/assist-messages.ts";
import { OWN_ENTRIES } from "../../common/own-package.ts";

const OPEN_SPECIFIER = /\b(?:from\s*|import\s*\(?\s*|require\(\s*)["']([^"'\n]*)$/;
const MAGIC_ARGUMENT = /(?:^|\n)\s*%%?(cd|sh|npm|run|load|ls|writefile) (?:.* )?(\S*)$/;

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
  return list(resolve(folder, base))
    .filter(isWanted)
    .map((entry) => ({ text: base + entry.name + (entry.isDirectory() ? "/" : ""), type: "path" }));
}

function isImportable(entry: Dirent): boolean {
  return entry.isFile() ? /\.([mc]?[jt]sx?|json|ipynb)$/.test(entry.name) : entry.name !== "node_modules";
}

/** Completes a path on the line of a magic that takes one. */
export function completeMagicPath(before: string): Completions | undefined {
  const [, magic, typed] = MAGIC_ARGUMENT.exec(before.slice(-500)) ?? [];
  if (typed === undefined) return undefined;
  const matches = pathsFor(typed, ".", (entry) => magic !== "cd" || !entry.isFile());
  return { start: before.length - typed.length, end: before.length, matches, place: "none" };
}

/** Completes the module of an import, if that is what is being typed. */
export function completeSpecifier(before: string, folder: string): Completions | undefined {
  const typed = OPEN_SPECIFIER.exec(before.slice(-500))?.[1];
  if (typed === undefined) return undefined;
  const builtIn = builtinModules
    .filter((name) => !name.startsWith("_"))
    .flatMap((name) => (name.startsWith("node:") ? [name] : [`node:${name}`, name]));
  const modules = (): Match[] =>
    [...OWN_ENTRIES.keys(), ...packagesFrom(folder), ...builtIn].map((text) => ({ text, type: "module" }));
  const matches = /^[./]/.test(typed) ? pathsFor(typed, folder, isImportable, "./") : modules();
  return { start: before.length - typed.length, end: before.length, matches, place: "none" };
}
