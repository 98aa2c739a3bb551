import { isBuiltin } from "node:module";
import { withAllMembers, type Origin } from "../../../scheduler/embedding.ts";
import { checkpoint } from "../../../scheduler/index.ts";
import { ownEntryFile } from "../../common/own-package.ts";
import { packageNameOf } from "../../common/packages.ts";
import type { CompiledCell } from "../../compiler/compile-cell.ts";
import { cellModule, importWithOrigin, type Namespace } from "../modules/import.ts";
import { loading } from "../modules/require-hooks.ts";
import { ownClass } from "../process/drivers.ts";
import { noteBareImport } from "../settings/suspects.ts";
import { notebookFile } from "../thread/folder.ts";
import { declare } from "../variables/variables.ts";

/** The keys that lead to an export. Node finds only some of a CommonJS module's names, and none of a JSON file's. */
function pathTo(module: Namespace, imported: string | undefined): string[] | undefined {
  if (imported === undefined) return [];
  if (imported in module) return [imported];
  const holder = Object(module.default) as object;
  const isGiven = Object.prototype.propertyIsEnumerable.call(holder, imported);
  return isGiven || (imported in holder && !(imported in Function.prototype)) ? ["default", imported] : undefined;
}

/** A package's declarations need not be installed. Then a capital letter is all there is to go by. */
function isType(specifier: string, name: string): boolean {
  return /^\p{Lu}/u.test(name) || loading.load().typeTest(notebookFile())(specifier, name);
}

/** Runs a cell's imports and declares their names. Gives the origin of each module. */
export async function bindImports({ imports, used, plan }: CompiledCell, label: string): Promise<Origin[]> {
  const origins: Origin[] = [];
  for (const { specifier, attributes, bindings } of imports) {
    const ofCell = cellModule(specifier);
    if (ofCell) {
      const module = await ofCell;
      for (const { local, imported } of bindings) {
        if (imported === undefined || imported in module)
          declare(local, imported ? module[imported] : module, { constant: true });
        else if (used.has(local)) throw new SyntaxError(`The module "${specifier}" has no export named "${imported}"`);
      }
      continue;
    }
    const takesNoValue = bindings.length > 0 && !bindings.some(({ local }) => used.has(local));
    if (takesNoValue && !isBuiltin(specifier) && loading.load().hasOnlyTypes(specifier, notebookFile())) continue;
    const { module, origin } = await importWithOrigin(specifier, { with: attributes });
    checkpoint();
    origins.push(origin);
    // The hooks of `require` see no ES module.
    if (packageNameOf(specifier) && !isBuiltin(specifier)) ownClass(module.default);
    if (bindings.length === 0) noteBareImport(origin, label);
    for (const { local, imported } of bindings) {
      const path = pathTo(module, imported);
      if (!path) {
        if (!used.has(local) && isType(specifier, imported!)) continue;
        const advice = imported === "default" ? `Use import * as ${local}.` : "If it is a type, use import type.";
        throw new SyntaxError(`The module "${specifier}" has no export named "${imported}". ${advice}`);
      }
      const root = path.length === 0 ? withAllMembers(module) : module;
      const read = (): unknown => path.reduce<unknown>((holder, key) => (holder as Namespace)[key], root);
      const isFixed = path.length !== 1 || isBuiltin(specifier) || ownEntryFile(specifier) !== undefined;
      const details = { constant: true, origin: { ...origin, path }, read: isFixed ? undefined : read };
      declare(local, read(), details, plan.assigned.has(local));
    }
  }
  return origins;
}
