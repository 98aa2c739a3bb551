import { parseArgsStringToArgv } from "string-argv";
import { matchesGlob, readHistory } from "../../common/history-files.ts";
import { inputs } from "../cells/results.ts";
import { print } from "../output/publish.ts";
import { kernel } from "../thread/current.ts";
import { MagicError } from "./magic-error.ts";

const USAGE =
  "%history takes numbers and ranges such as 4-6, -n to show numbers, -l 10 for the last ten, and -g text to search";

function linesIn(word: string): number[] {
  const [, first, mark, last] = /^(\d+)(?:([-:])(\d*))?$/.exec(word) ?? [];
  if (!first) throw new MagicError(USAGE);
  const end = !mark ? Number(first) + 1 : !last ? Infinity : Number(last) + (mark === "-" ? 1 : 0);
  return [...inputs.keys()].slice(Number(first), end);
}

/** Earlier sessions too, each with its number. */
function search(pattern: string): [label: string, code: string][] {
  const all = kernel().settings.keepsHistory
    ? readHistory().map(({ session, line, input }): [string, string] => [`${session}/${line}`, input])
    : inputs.map((input, line): [string, string] => [String(line), input]).slice(1);
  return all.filter(([, input]) => matchesGlob(`*${pattern}*`, input) && !/^\s*%hist/.test(input));
}

export function showHistory(args: string): void {
  const given = parseArgsStringToArgv(args);
  const [first = "", ...rest] = given.filter((word) => word !== "-n");
  const all = [...inputs.keys()].slice(1);
  if (first === "-l" && !/^\d*$/.test(rest.join(" "))) throw new MagicError(USAGE);
  const chosen =
    first === "" || first === "-g"
      ? all
      : first === "-l"
        ? all.slice(0, -1).slice(-Number(rest[0] ?? 10))
        : [first, ...rest].flatMap(linesIn);
  const rows =
    first === "-g" ? search(rest.join(" ")) : chosen.map((line) => [String(line), inputs[line] ?? ""] as const);
  const isNumbered = given.includes("-n") || first === "-g";
  const texts = rows.map(([label, code]) =>
    isNumbered ? `${label.padStart(4)}:${code.includes("\n") ? "\n" : " "}${code}` : code,
  );
  print("stdout", texts.map((text) => `${text}\n`).join(""));
}
