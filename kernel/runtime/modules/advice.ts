import { existsSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join } from "node:path";
import { findPackage, packageNameOf } from "../../common/packages.ts";
import { followImportMap, packageStore, REMOTE_SPECIFIER } from "../../compiler/lookups.ts";
import { tsconfigFor } from "../../compiler/tsconfig.ts";
import { notebookFile } from "../thread/folder.ts";
import { installCommand, projectOf } from "./project.ts";
import { hasOnlyTypes, IMPORT_CONDITIONS, resolveFile } from "./resolve.ts";

const PLUG_AND_PLAY =
  "This project uses Yarn Plug'n'Play, whose packages the kernel cannot load. Put \"nodeLinker: node-modules\" in .yarnrc.yml, and run: %yarn install";

function adviceOnMissing(missing: string, specifier: string): string | undefined {
  const importer = notebookFile();
  const folder = dirname(importer);
  const { mapped, problem } = followImportMap(missing, folder);
  if (problem) return problem;
  if (REMOTE_SPECIFIER.test(mapped)) return packageStore.load().adviceOnMissingPackage(mapped, folder);
  if (hasOnlyTypes(specifier, importer)) return `"${specifier}" has only types, and nothing to run. Use import type.`;
  const name = packageNameOf(missing);
  const project = projectOf(folder);
  if (name === undefined)
    return /^[@~$]\w*\//.test(missing) ? "If it is an alias, see paths in tsconfig.json." : undefined;
  if (project.isPlugAndPlay && !process.versions.pnp) return PLUG_AND_PLAY;
  const meant = packageNameOf(specifier) === name ? specifier : missing;
  if (resolveFile(`./${meant}`, importer, IMPORT_CONDITIONS)) return `For your own file, write "./${meant}".`;
  const { aliases, options } = tsconfigFor(folder);
  // With a `baseUrl`, every name has an alias.
  if (!options.baseUrl && aliases(meant).length > 0)
    return `By tsconfig.json it is ${aliases(meant)[0]}, which is not there.`;
  if (findPackage(name, folder)) return undefined;
  const isBelowName = meant !== name;
  if (isBelowName && isBuiltin(name)) return `Node's module ${name} has no such part.`;
  if (isBelowName && existsSync(join(folder, name))) return `For your own file, write "./${meant}".`;
  const lowerCase = name.toLowerCase();
  if (findPackage(lowerCase, folder)) return `The package's name is ${lowerCase}.`;
  return `To install it, run: ${installCommand(folder)} ${name}`;
}

function adviceOn({ message }: Error, specifier: string): string | undefined {
  const missing = /^Cannot find (?:package|module) '([^']+)'/.exec(message)?.[1];
  if (missing) return adviceOnMissing(missing, specifier);
  if (message.includes("does not provide an export named"))
    return "If it is a type, the file that names it needs import type or export type.";
  return undefined;
}

/** Adds what to do about it to the first line of an error that came from loading `specifier`. */
export function withAdvice(error: unknown, specifier: string): unknown {
  const advice = error instanceof Error && adviceOn(error, specifier);
  if (advice && !error.message.includes(advice))
    Reflect.set(
      error,
      "message",
      error.message.replace(/\.?$/m, () => `. ${advice}`),
    );
  return error;
}
