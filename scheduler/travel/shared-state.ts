import { types } from "node:util";
import { isUsersCode } from "../core/compiled-code.ts";
import { currentContext } from "../core/context.ts";
import { isObject } from "./origins.ts";
import type { Packer } from "./packer.ts";
import { classesOf } from "./state.ts";

// A task may change its arguments. But an object with methods that goes to several tasks, as a seeded generator does,
// is meant to carry its state from one to the next. So it is watched like a captured variable.

/** How many values are looked at: the arguments, and the fields of small records among them. */
const MOST = 24;
/** What has been sent in each run of a cell, or else in the whole program. */
const sent = new WeakMap<object, WeakSet<object>>();

function isRecord(value: unknown): value is object {
  return isObject(value) && typeof value !== "function" && !types.isProxy(value) && !(Symbol.iterator in value);
}

function fieldsOf(record: object): unknown[] {
  const fields: unknown[] = [];
  for (const key in record) {
    if (fields.length === MOST) break;
    fields.push(Object.getOwnPropertyDescriptor(record, key)?.value);
  }
  return fields;
}

function hasMethods(record: object): boolean {
  const isUsers = (value: unknown): boolean => typeof value === "function" && isUsersCode(value);
  return fieldsOf(record).some(isUsers) || classesOf(record).some(isUsers);
}

export function placeSharedState(packer: Packer, args: unknown[]): void {
  const records = packer.options.digest ? [] : args.slice(0, MOST).filter(isRecord);
  if (records.length === 0) return;
  const inner = records.flatMap(fieldsOf).filter(isRecord).slice(0, MOST);
  const request = currentContext().scope?.request() ?? globalThis;
  const before = sent.get(request) ?? new WeakSet();
  sent.set(request, before);
  const shared: object[] = [];
  for (const record of [...records, ...inner].filter(hasMethods)) {
    if (before.has(record)) shared.push(record);
    before.add(record);
  }
  if (shared.length > 0) packer.place(packer.parcel.root, "shared", shared);
}
