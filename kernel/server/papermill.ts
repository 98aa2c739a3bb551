const LITERALS: Record<string, string> = { True: "true", False: "false", None: "null" };
const TOKEN =
  /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|float\(['"](-?inf|nan)['"]\)|\b(?:True|False|None)\b|(?<![\w.])\d{16,}(?![\w.])|^([\p{ID_Start}_$][\p{ID_Continue}$]*) = /gmu;

/**
 * papermill has no translator for TypeScript, but with `--language python` it injects a cell of plain assignments.
 * That cell begins with a line that is never valid TypeScript, so it is safe to read as Python.
 */
export function translateParameters(code: string): string {
  if (!/^# Parameters\r?\n/.test(code)) return code;
  return `//${code.slice(1)}`.replace(TOKEN, (token, float?: string, name?: string) => {
    // The notebook may have declared it with `let`.
    if (name) return `;let ${name} = `;
    if (/^\d/.test(token)) return Number.isSafeInteger(Number(token)) ? token : `${token}n`;
    if (float) return float === "nan" ? "NaN" : float.replace("inf", "Infinity");
    return (
      LITERALS[token] ?? token.replace(/\\\\|\\U([0-9a-f]{8})/g, (all, hex?: string) => (hex ? `\\u{${hex}}` : all))
    );
  });
}
