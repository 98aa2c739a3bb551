import { types } from "node:util";
import { needsPacking, type Packer } from "./packer.ts";
import { extraKeysOf } from "./state.ts";
import { tableOf } from "./table.ts";

// Cargo is packed as the list of all the objects in it, so that both ends know each by its number.

/** Numbers the rows as `members`, and gives an array with only the extra properties. Undefined if it is no table. */
function packTable(packer: Packer, rows: unknown[], members: Map<unknown, number>): unknown[] | undefined {
  if (packer.options.digest || types.isProxy(rows) || Object.getPrototypeOf(rows) !== Array.prototype) return undefined;
  const extras = extraKeysOf(rows).map((key): [PropertyKey, unknown] => [key, Reflect.get(rows, key)]);
  const hasFlatExtras = extras.every(([, value]) => ![value].flat().some(needsPacking));
  const table = hasFlatExtras && !rows.some((row) => packer.cargoWith(row)) ? tableOf(rows) : undefined;
  if (!table) return undefined;
  for (const row of rows) members.set(row, members.size);
  if (members.size > rows.length) {
    packer.parcel.table = table;
    return Object.assign([], Object.fromEntries(extras));
  }
  // One row stands in it twice.
  for (const row of rows) members.delete(row);
  return undefined;
}

/** Gives the number of each object. */
export function packMembers(packer: Packer, root: unknown): Map<unknown, number> {
  const list: unknown[] = [];
  const members = new Map<unknown, number>([[root, 0]]);
  const first = (Array.isArray(root) && packTable(packer, root, members)) || root;
  // As a variable, since a module's export is then copied or imported just as it is in a call.
  packer.place(list, 0, first, { variable: "" });
  packer.forEachCopy((value, copy) => {
    if (value === first) return;
    members.set(value, members.size);
    packer.placePacked(list, list.length, copy);
  });
  packer.parcel.root.value = list;
  return members;
}
