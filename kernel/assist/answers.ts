import ts from "typescript";
import type { AssistApi, Completions, Help, Match, TypeProblem } from "../common/assist-messages.ts";
import { wordAtEnd } from "../common/typed-names.ts";
import { positionAt } from "../compiler/source-error.ts";
import { readCell } from "../compiler/read-cell.ts";
import { OPENING } from "../compiler/trailing-object.ts";
import { MODULE_PREFIX, Notebook } from "./notebook.ts";
import { CellService } from "./service.ts";

const KINDS: Record<string, string> = {
  function: "function",
  "local function": "function",
  method: "function",
  class: "class",
  "local class": "class",
  interface: "class",
  type: "class",
  enum: "class",
  module: "module",
  keyword: "keyword",
  property: "property",
  getter: "property",
  "enum member": "property",
  string: "string",
};

const MOST_WARMED = 20;
/** An expression at a cell's end is its result, and a notebook may export what it likes. */
const NOT_A_PROBLEM_IN_A_CELL = new Set([2695, 2323, 2484, 2528]);
/** TypeScript's complaints about an implicit `any`. */
const isImplicitAny = (code: number): boolean => code >= 7000 && code < 7100;

function joinParts(parts: ts.SymbolDisplayPart[] | undefined): string {
  return ts.displayPartsToString(parts).replace(new RegExp(`import\\("[^"]*${MODULE_PREFIX}\\d+[^"]*"\\)\\.`, "g"), "");
}

function documentationOf({
  documentation,
  tags = [],
}: {
  documentation?: ts.SymbolDisplayPart[];
  tags?: ts.JSDocTagInfo[];
}): string {
  return [joinParts(documentation), ...tags.map(({ name, text }) => `@${name} ${joinParts(text)}`)]
    .filter(Boolean)
    .join("\n");
}

/** What types say about the code being edited. */
export class Answers implements AssistApi {
  readonly #notebook = new Notebook();
  readonly #service: CellService;

  constructor(folder: string) {
    this.#service = new CellService(folder);
  }

  remember(code: string): void {
    this.#notebook.add(code);
    this.#service.filesMayHaveChanged();
  }

  forget(names: string[]): void {
    this.#notebook.forget(names);
  }

  warm(): void {
    const all = [...this.#notebook.declarations];
    const likely = all.filter(([, { type }], index) => type === "module" || index >= all.length - MOST_WARMED);
    const code = `${likely.map(([name]) => `${name};`).join("")}process.`;
    this.complete(code, code.length);
  }

  complete(code: string, offset: number): Completions {
    const shift = this.#open(code);
    const { language, current } = this.#service;
    const info = language.getCompletionsAtPosition(current, shift + offset, {});
    const entries = info?.entries.filter(({ kind }) => kind !== ts.ScriptElementKind.warning) ?? [];
    const matches: Match[] = entries.map(({ name, kind }) => ({ text: name, type: KINDS[kind] ?? "instance" }));
    const before = code.slice(0, offset);
    const quoted = /["']([^"'\n]*)$/.exec(before.slice(-200))?.[1];
    const token = tokenAt(language.getProgram()?.getSourceFile(current), shift + offset);
    if (token && ts.isStringLiteralLike(token) && (token.end > shift + offset || token.isUnterminated)) {
      return { start: offset - (quoted ?? "").length, end: offset, matches, place: "string" };
    }
    const start = offset - wordAtEnd(before).length;
    if (/(?<!\.\.)\.\s*$/.test(before.slice(0, start))) return { start, end: offset, matches, place: "member" };
    const takesNames = entries.some(({ name }) => name === "globalThis" || name === "ArrayBuffer");
    // They come first, since the service knows only those that the cell mentions, and takes them all for imports.
    const declared = takesNames ? Array.from(this.#notebook.declarations, ([text, { type }]) => ({ text, type })) : [];
    return { start, end: offset, matches: [...declared, ...matches], place: takesNames ? "name" : "none" };
  }

  help(code: string, offset: number): Help | undefined {
    const shift = this.#open(code);
    const { language, current } = this.#service;
    const file = language.getProgram()?.getSourceFile(current);
    const token = tokenAt(file, shift + offset);
    const next = tokenAt(file, shift + offset + 1);
    const name =
      [token, next].find((node) => node && ts.isMemberName(node) && node.end >= shift + offset) ?? calleeAround(token);
    const info = name && language.getQuickInfoAtPosition(current, name.end - 1);
    if (!name || !info) return undefined;
    const isMember = ts.isPropertyAccessExpression(name.parent) && name.parent.name === name;
    const subject = (isMember ? name.parent : name).getText();
    const declaration = this.#notebook.declarations.get(subject);
    const [definition] = language.getDefinitionAtPosition(current, name.end - 1) ?? [];
    const span = definition?.contextSpan;
    const defined =
      span &&
      language
        .getProgram()
        ?.getSourceFile(definition.fileName)
        ?.text.slice(span.start, span.start + span.length);
    return {
      subject,
      signature: joinParts(info.displayParts)
        .replace(/^\(alias\) /, "")
        .replace(/\n(import|export) [^\n]*$/, ""),
      documentation: documentationOf(info),
      source:
        declaration && declaration.type !== "module"
          ? declaration.cell.code.slice(...declaration.range)
          : definition?.fileName.endsWith(".d.ts")
            ? undefined
            : defined,
    };
  }

  check(typed: string): TypeProblem[] {
    const code = this.#notebook.withoutMagics(typed);
    const { text, bracketedAt } = readCell(code);
    const shift = this.#open(text);
    const { language, current } = this.#service;
    // Running the cell reports a syntax error better.
    if (language.getSyntacticDiagnostics(current).length > 0) return [];
    const program = language.getProgram();
    return (program?.getSemanticDiagnostics(program.getSourceFile(current)) ?? [])
      .filter(({ start = 0, category }) => start >= shift && category === ts.DiagnosticCategory.Error)
      .filter(({ code }) => !NOT_A_PROBLEM_IN_A_CELL.has(code) && (this.#service.hasTsconfig || !isImplicitAny(code)))
      .map(({ start = 0, length = 1, messageText, code: number }) => {
        const offset = start - shift - (start - shift > (bracketedAt ?? Infinity) ? OPENING.length : 0);
        const message = ts
          .flattenDiagnosticMessageText(messageText, "\n")
          .replace("because it is an import", "because it is a constant");
        return { ...positionAt(code, offset), length, code: number, message };
      });
  }

  /** Returns where the code begins in the service's file. */
  #open(code: string): number {
    const cell = this.#notebook.read(code);
    this.#service.open(cell);
    return cell.header.length;
  }
}

/** The innermost node that ends at or spans `position`. */
function tokenAt(node: ts.Node | undefined, position: number): ts.Node | undefined {
  const child = node?.forEachChild((each) => (each.getStart() < position && position <= each.end ? each : undefined));
  return child ? tokenAt(child, position) : node;
}

/** With the cursor among the arguments of a call, the help is about what is called. */
function calleeAround(node: ts.Node | undefined): ts.Node | undefined {
  const last = node && ts.isSourceFile(node) ? tokenAt(node, node.statements.at(-1)?.end ?? 0) : node;
  const call = ts.findAncestor(last, ts.isCallOrNewExpression);
  return call && (ts.isPropertyAccessExpression(call.expression) ? call.expression.name : call.expression);
}
