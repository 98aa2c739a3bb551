const NAME = String.raw`[\p{ID_Start}_$][\p{ID_Continue}$]*`;
const STEP = String.raw`!?(?:\??\.(${NAME})|(?:\?\.)?\[(?:(\d+)|"([^"\\]*)"|'([^'\\]*)')\])`;
const PATH_AT_END = new RegExp(String.raw`(?<![\p{ID_Continue}$)\]]|(?<!\.\.)\.)(${NAME})((?:${STEP})*)!?$`, "u");

/** The variable and the keys that `text` ends with, as in `rows[0].name`. Undefined if it takes a call to get there. */
export function pathAtEnd(text: string): string[] | undefined {
  const [, root, steps = ""] = PATH_AT_END.exec(text.slice(-300)) ?? [];
  if (!root) return undefined;
  return [
    root,
    ...Array.from(steps.matchAll(new RegExp(STEP, "gu")), (step) => step[1] ?? step[2] ?? step[3] ?? step[4] ?? ""),
  ];
}

export function wordAtEnd(text: string): string {
  return /[\p{ID_Continue}$]*$/u.exec(text.slice(-200))![0];
}

export function isName(text: string): boolean {
  return new RegExp(`^${NAME}$`, "u").test(text);
}
