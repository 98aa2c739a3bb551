import { isBuiltin } from "node:module";
import type { Origin } from "../../../scheduler/embedding.ts";
import { checkpoint } from "../../../scheduler/index.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import type { CompiledCell } from "../../compiler/compile-cell.ts";
import { importWithOrigin, type Namespace } from "../modules/import.ts";
import { noteBareImport } from "../settings/suspects.ts";
import { declare } from "../variables/variables.ts";

/** The keys that lead to an export. Node finds only some of a CommonJS module's names, and none of a JSON file's. */
function pathTo(module: Namespace, imported: string | undefined): string[] | undefined {
  if (imported === undefined) return [];
  if (imported in module) return [imported];
  return imported in Object(module.default) && !(imported in Function.prototype) ? ["default", imported] : undefined;
}

/** Runs a cell's imports and declares their names. Gives the origin of each module. */
export async function bindImports({ imports, used, plan }: CompiledCell, label: string): Promise<Origin[]> {
  const origins: Origin[] = [];
  for (const { specifier, attributes, bindings } of imports) {
    const { module, origin } = await importWithOrigin(specifier, { with: attributes });
    checkpoint();
    origins.push(origin);
    if (bindings.length === 0) noteBareImport(origin, label);
    for (const { local, imported } of bindings) {
      const path = pathTo(module, imported);
      if (!path) {
        // Types leave no trace in a module. By custom their names are capitalised.
        if (!used.has(local) && /^\p{Lu}/u.test(imported ?? "")) continue;
        const advice = imported === "default" ? `Use import * as ${local}.` : "If it is a type, use import type.";
        throw new SyntaxError(`The module "${specifier}" has no export named "${imported}". ${advice}`);
      }
      const read = (): unknown => path.reduce<unknown>((holder, key) => (holder as Namespace)[key], module);
      const isFixed = path.length !== 1 || isBuiltin(specifier) || ownEntryFile(specifier) !== undefined;
      const details = { constant: true, origin: { ...origin, path }, read: isFixed ? undefined : read };
      declare(local, read(), details, plan.assigned.has(local));
    }
  }
  return origins;
}
