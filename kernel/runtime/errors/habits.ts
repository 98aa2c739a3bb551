/** What to write instead, for a line that does not compile but would work in a shell or in IPython. */
export function adviceFor(line: string): string {
  const [, mark, word = ""] = /^\s*(%%?|!|(?=(?:p?npm|yarn) ))([a-z]+)/.exec(line) ?? [];
  if (mark === undefined) return "";
  if (mark.startsWith("%")) return ". A magic works only on a cell's first lines.";
  return /^(p?npm|yarn)$/.test(word)
    ? `. To run ${word}, begin the cell with %${word}.`
    : ". To run a command, begin the cell with %sh.";
}
