import type { Outline } from "../../compiler/merging.ts";
import { currentRequest } from "../thread/current.ts";
import { valueOf, variable, type Variable } from "./variables.ts";

// The enums and namespaces of the notebook. A cell that is run again takes the place of its own earlier part.

type Parts = NonNullable<Variable["parts"]>;

function partsOfOtherCells(name: string): Parts {
  return variable(name)?.parts?.filter(({ cell }) => cell !== currentRequest().cell) ?? [];
}

export function earlierOutlines(name: string): Outline[] | undefined {
  const known = variable(name);
  if (!known || known.origin) return undefined;
  const outlines = partsOfOtherCells(name).map(({ outline }) => outline);
  return outlines.length > 0 || typeof valueOf(name) === "function" ? outlines : undefined;
}

export function partsAfter(name: string, outlines: Outline[], isContinued: boolean): Parts {
  const own = outlines.map((outline) => ({ cell: currentRequest().cell, outline }));
  return isContinued ? [...partsOfOtherCells(name), ...own] : own;
}
