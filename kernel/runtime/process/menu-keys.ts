// A package's menu is worked with the arrow keys, and a front end sends only a line of text.

const DOWN = "\u001b[B";
const UP = "\u001b[A";
/** The frame that some packages draw down the left side. */
const BORDER = /^[\s│|]*/;
const POINTER = /^[❯›>▸●]\s+/;
const UNCHOSEN = /^○\s+/;

/** The keys that move the pointer on `screen` to the choice that `answer` names. Undefined if there is none. */
export function keysToChoose(screen: string, answer: string): string | undefined {
  const lines = screen.split("\n").map((line) => line.replace(BORDER, "").trimEnd());
  const pointerAt = lines.findLastIndex((line) => POINTER.test(line));
  const labels = lines.map((line) => line.replace(POINTER, "").replace(UNCHOSEN, "").toLowerCase());
  const wanted = answer.trim().toLowerCase();
  const chosenAt = labels.lastIndexOf(wanted);
  if (pointerAt < 0 || chosenAt < 0 || wanted === "") return undefined;
  return (chosenAt < pointerAt ? UP : DOWN).repeat(Math.abs(chosenAt - pointerAt));
}
