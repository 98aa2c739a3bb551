import { isUsersCode } from "../core/compiled-code.ts";
import { hasChangedSinceLoad } from "./baselines.ts";
import { meaningIn, type Capture } from "./captures.ts";
import { capturesIn, codeBehind } from "./hidden-code.ts";
import type { Packer } from "./packer.ts";

// A key cannot read an emitter, a proxy or a WeakMap. If a file has put functions into one, their variables count.

function packVariable(packer: Packer, variables: object, { name, value, origin, scope }: Capture): void {
  if (origin && !packer.options.isEditable!(origin))
    return packer.placePacked(variables, name, packer.imported(origin, value));
  packer.withinEditable(() => packer.place(variables, name, value, { variable: name }));
  packer.needs.outgrowsFormat1 ||= hasChangedSinceLoad(name, value, scope);
}

export function packUnread(packer: Packer): void {
  const { needs, parcel } = packer;
  for (const declaration of needs.unread) {
    const code = codeBehind(declaration);
    const captures = capturesIn(declaration.file, code);
    const hasFunction = captures.some(({ value }) => typeof value === "function" && isUsersCode(value));
    if (code.sources.length === 0 && !hasFunction) continue;
    const variables = {};
    (parcel.root.unread ??= []).push({ unit: declaration.file.anchor(), sources: code.sources, variables });
    for (const capture of captures) if (capture.scope) packVariable(packer, variables, capture);
    for (const name of code.free)
      if (!captures.some((each) => each.name === name && each.scope)) needs.addGlobal(name, false);
    needs.addPaths(code.paths, (name) => meaningIn(captures, name));
  }
}
