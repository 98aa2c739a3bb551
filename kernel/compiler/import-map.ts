import { basename, dirname, resolve, sep } from "node:path";
import { parse, printParseErrorCode, type ParseError } from "jsonc-parser";
import { readTextFile } from "../../protocol/text-file.ts";
import { stampOf } from "../common/local-files.ts";

type Imports = Record<string, unknown>;

interface Contents {
  imports?: Imports;
  scopes?: Record<string, Imports>;
  importMap?: unknown;
}

const cache = new Map<string, { stamp: string; contents: Contents }>();

function read(file: string): Contents {
  const stamp = stampOf(file);
  if (cache.get(file)?.stamp !== stamp) {
    const errors: ParseError[] = [];
    const options = { allowTrailingComma: true, allowEmptyContent: true };
    const contents = Object(parse(readTextFile(file), errors, options)) as Contents;
    if (errors[0]) throw new SyntaxError(`${file} is not valid JSON: ${printParseErrorCode(errors[0].error)}`);
    cache.set(file, { stamp, contents });
  }
  return cache.get(file)!.contents;
}

/** The longest key decides. In a deno.json, the key of a package also stands for its paths. */
function mapThrough(imports: Imports, specifier: string, isDenoJson: boolean): string | undefined {
  for (const key of Object.keys(imports).sort((a, b) => b.length - a.length)) {
    const target = imports[key];
    if (typeof target !== "string" || !specifier.startsWith(key)) continue;
    const rest = specifier.slice(key.length);
    const isPackagePath = isDenoJson && rest.startsWith("/") && /^(npm|jsr):/.test(target);
    if (rest === "" || key.endsWith("/") || isPackagePath) return target + rest;
  }
  return undefined;
}

/** What a deno.json or an import map makes of a specifier that is used in `folder`. Throws if it cannot be read. */
export function mapSpecifier(file: string, specifier: string, folder: string): string | undefined {
  const { imports, scopes, importMap } = read(file);
  const isDenoJson = basename(file).startsWith("deno.");
  const base = dirname(file);
  if (isDenoJson && !imports && !scopes && typeof importMap === "string")
    return mapSpecifier(resolve(base, importMap), specifier, folder);
  const inScope = Object.entries(scopes ?? {})
    .filter(([scope]) => (folder + sep).startsWith(resolve(base, scope) + sep))
    .sort(([a], [b]) => b.length - a.length);
  const target = [...inScope.map(([, each]) => each), imports]
    .map((each) => mapThrough(Object(each) as Imports, specifier, isDenoJson))
    .find((each) => each !== undefined);
  return target?.startsWith(".") ? resolve(base, target) : target;
}
