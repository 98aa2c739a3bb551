import { blankSourceFile } from "ts-blank-space";
import ts from "typescript";

/** Puts spaces in the place of types. All else stays where it is. */
export function blankTypes(text: string, jsx: boolean): string {
  return blankSourceFile(ts.createSourceFile(jsx ? "code.tsx" : "code.ts", text, ts.ScriptTarget.Latest));
}
