import type MagicString from "magic-string";
import { isFunction, walk, withoutParentheses, type Node, type OuterReference } from "../../scheduler/syntax/index.ts";
import { CELL } from "./names.ts";
import { referencesWithin } from "./references.ts";

export interface LoopRewriting {
  edits: MagicString;
  references: OuterReference[];
  /** Whether the variable may be written, and no function could see it. */
  isPrivate(this: void, name: string): boolean;
}

export const LOOP = /^(For|ForIn|ForOf|While|DoWhile)Statement$/;
const BOX = `${CELL}_box`;
/** With these, code can reach a variable without naming it. */
const BACK_DOORS = new Set(["globalThis", "global", "eval", "Function"]);

/**
 * V8 allocates a number for every fraction that is stored in a global, which makes `sum += x` several times slower
 * at a cell's top level than in a function. So a top-level loop that never yields works on local copies. Each write
 * also goes to a field of a box, which needs no allocation, and from which the value is saved if the loop is stopped
 * by force.
 */
export function localiseLoops(statements: Node[], rewriting: LoopRewriting): void {
  if (rewriting.references.some(({ name }) => BACK_DOORS.has(name))) return;
  for (const statement of statements) if (LOOP.test(statement.type)) localise(statement, rewriting);
}

function localise(loop: Node, { edits, references, isPrivate }: LoopRewriting): void {
  /** The assignments whose value nothing uses, by their target. */
  const statements = new Map<Node, Node>();
  let mayYield = false;
  const note = (expression: Node): void => {
    const node = withoutParentheses(expression);
    if (node.type === "SequenceExpression") node.expressions.forEach(note);
    else if (node.type === "AssignmentExpression") statements.set(node.left, node);
    else if (node.type === "UpdateExpression") statements.set(node.argument, node);
  };
  walk(loop, (node) => {
    mayYield ||=
      /^(Await|This)Expression$|^(With|Debugger)Statement$/.test(node.type) ||
      (node.type === "ForOfStatement" && node.await);
    if (node.type === "ExpressionStatement") note(node.expression);
    else if (node.type === "ForStatement" && node.update) note(node.update);
    return !isFunction(node);
  });
  if (mayYield) return;
  const writes = referencesWithin(references, loop).filter(({ isWrite }) => isWrite);
  const awkward = new Set(writes.filter(({ node }) => !statements.has(node)).map(({ name }) => name));
  const names = new Set(writes.map(({ name }) => name).filter((name) => !awkward.has(name) && isPrivate(name)));
  if (names.size === 0) return;
  for (const { name, node } of writes) {
    const assignment = statements.get(node);
    if (assignment && names.has(name))
      edits.prependRight(assignment.start, "(").appendLeft(assignment.end, `,${BOX}.${name}=${name})`);
  }
  const list = [...names];
  edits.prependRight(
    loop.start,
    `{const ${BOX}=${CELL}.borrow(${JSON.stringify(list)});try{let{${list.join()}}=${BOX};`,
  );
  edits.appendLeft(loop.end, `}finally{${CELL}.giveBack()}}`);
}
