import { types } from "node:util";
import { isUsersCode } from "../core/compiled-code.ts";
import { hasChangedSinceLoad } from "./baselines.ts";
import { meaningIn, type Capture } from "./captures.ts";
import { isData } from "./gaps.ts";
import { capturesIn, codeBehind } from "./hidden-code.ts";
import { declarationOf } from "./loaded-files.ts";
import type { Needs } from "./needs.ts";
import { isObject } from "./origins.ts";
import { isOwnModule } from "./packages.ts";
import type { Packer } from "./packer.ts";

// A key cannot read an emitter, a proxy or a WeakMap. What a file has put into one counts in its place.

function packVariable(packer: Packer, variables: object, { name, value, origin, scope }: Capture): void {
  if (origin && !packer.options.isEditable!(origin))
    return packer.placePacked(variables, name, packer.imported(origin, value));
  packer.withinEditable(() => packer.place(variables, name, value, { variable: name }));
  packer.needs.outgrowsFormat1 ||= hasChangedSinceLoad(name, value, scope);
}

/** Other data is left out, as the settings that a connection was opened with are. */
function matters({ name, value, origin, scope }: Capture): boolean {
  const isWholeFile = origin !== undefined && origin.path.length === 0 && isOwnModule(origin);
  return isUsersFunction(value) || isWholeFile || hasChangedSinceLoad(name, value, scope);
}

function isUsersFunction(value: unknown): boolean {
  return typeof value === "function" && isUsersCode(value);
}

/**
 * `way` leads to a value that a key cannot read. The user knows that by the outermost of a package's objects around it.
 */
export function noteUnread({ sealed, unread }: Needs, way: unknown[]): void {
  const inner = way.slice(way.findLastIndex(isUsersFunction) + 1).filter(isObject);
  const outermost = inner.find((value) => types.isProxy(value) || !isData(value)) ?? way.at(-1);
  if (isObject(outermost)) sealed.add(outermost);
  const declaration = declarationOf(way.findLast(declarationOf));
  if (declaration) unread.add(declaration);
}

export function packUnread(packer: Packer): void {
  const { needs, parcel } = packer;
  for (const declaration of needs.unread) {
    const code = codeBehind(declaration);
    const captures = capturesIn(declaration.file, code);
    if (code.sources.length === 0 && !captures.some(matters)) continue;
    const variables = {};
    (parcel.root.unread ??= []).push({ unit: declaration.file.anchor(), sources: code.sources, variables });
    for (const capture of captures)
      if (capture.scope || code.required?.includes(capture.name)) packVariable(packer, variables, capture);
    for (const name of code.free)
      if (!captures.some((each) => each.name === name && each.scope)) needs.addGlobal(name, false);
    needs.addPaths(code.paths, (name) => meaningIn(captures, name));
  }
}
