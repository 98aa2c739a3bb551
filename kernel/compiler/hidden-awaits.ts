import MagicString from "magic-string";
import type * as TypeScript from "typescript";

/** As long as `await`, and it binds as tightly. */
const STAND_IN = "void ";

/**
 * TypeScript first reads an `await` outside functions as a name, and then mends its tree. That can go wrong in
 * silence: after `(await {}) + f()` it calls `f` twice. So it is given `text`, which has no awaits, and `restore` puts
 * them into its tree.
 */
export function hideAwaits(
  ts: typeof TypeScript,
  source: string,
  offsets: number[],
): { text: string; restore: TypeScript.TransformerFactory<TypeScript.SourceFile> } {
  const edits = new MagicString(source);
  for (const offset of offsets) edits.overwrite(offset, offset + STAND_IN.length, STAND_IN);
  const hidden = new Set(offsets);
  const restore: TypeScript.TransformerFactory<TypeScript.SourceFile> = (context) => (file) => {
    const visit = (node: TypeScript.Node): TypeScript.Node => {
      const visited = ts.visitEachChild(node, visit, context);
      if (!ts.isVoidExpression(visited) || !hidden.has(node.getStart(file))) return visited;
      return ts.setTextRange(context.factory.createAwaitExpression(visited.expression), node);
    };
    return hidden.size === 0 ? file : ts.visitEachChild(file, visit, context);
  };
  return { text: edits.toString(), restore };
}
