import { realpathSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { load } from "../../../scheduler/basics.ts";
import { cellLabel } from "../../common/cell-label.ts";
import { PATH_PREFIX, pathOfCell } from "../../common/cell-paths.ts";
import type { Placement, ScriptPlace, TypedPlace } from "../../common/debugger-messages.ts";
import { isKernelCode } from "../../common/kernel-code.ts";
import { isLocal, stampOf } from "../../common/local-files.ts";
import { allScripts, positionsAt, scriptAt, type CellScript } from "../errors/scripts.ts";
import { notebookFolder } from "../thread/folder.ts";

const paths = new WeakMap<CellScript, string>();

function pathOf(script: CellScript): string {
  if (!paths.has(script)) paths.set(script, pathOfCell(script.typed));
  return paths.get(script)!;
}

export function cellSource(path: string): string | undefined {
  return allScripts().find((script) => pathOf(script) === path)?.typed;
}

/** Null for a place in Node or the kernel. */
export function typedPlaces(places: ScriptPlace[]): (TypedPlace | null)[] {
  return places.map(({ url, lineNumber, columnNumber }) => {
    const script = scriptAt(url);
    const file = url.startsWith("file:") ? fileURLToPath(url) : url;
    if (!script && (!isAbsolute(file) || isKernelCode(url))) return null;
    const compiled = { line: lineNumber + 1, column: columnNumber };
    const positions = positionsAt(url);
    const typed = positions ? positions.typed(compiled) : compiled;
    return {
      path: script ? pathOf(script) : file,
      label: script ? cellLabel(script.cellId) : basename(file),
      line: typed?.line ?? 1,
      column: (typed?.column ?? 0) + 1,
      isBookkeeping: positions?.isBookkeeping(compiled) ?? false,
      isCellEnd: script !== undefined && !typed && lineNumber > 0,
    };
  });
}

function place(url: string, where: Placement["where"], line: number): Placement[] {
  const positions = positionsAt(url);
  const found = positions ? positions.breakpointFor(line) : { at: { line, column: 0 }, line };
  return found ? [{ where, lineNumber: found.at.line - 1, columnNumber: found.at.column, line: found.line }] : [];
}

/** Where the breakpoint for each of these lines goes, in all that has been compiled from `path`. */
export function placements(path: string, lines: number[]): Placement[][] {
  const targets: [url: string, where: Placement["where"]][] = [];
  const file = resolve(notebookFolder(), path);
  if (path.startsWith(PATH_PREFIX)) {
    for (const script of allScripts()) if (pathOf(script) === path) targets.push([script.url, { url: script.url }]);
  } else if (stampOf(file) !== "") {
    const { href } = pathToFileURL(realpathSync(file));
    const pattern = `^${href.replace(/[^\w/]/g, "\\$&")}`;
    targets.push([isLocal(file) ? `${href}?v=0` : href, { urlRegex: `${pattern}(\\?.*v=\\d+)?$` }]);
    // Working out the places for `require` loads TypeScript, so that waits until the file has been required.
    if (wasRequired(file)) targets.push([`${href}?commonjs`, { urlRegex: `${pattern}\\?commonjs$` }]);
  }
  return lines.map((line) =>
    targets.flatMap(([url, where]) => {
      try {
        return place(url, where, line);
      } catch {
        // It does not compile, so it will not run.
        return [];
      }
    }),
  );
}

function wasRequired(file: string): boolean {
  return realpathSync(file) in load.cache;
}
