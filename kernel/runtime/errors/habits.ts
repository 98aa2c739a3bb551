/** What to write instead, for a line that does not compile but would work in a shell or in IPython. */
export function adviceFor(line: string): string {
  const [, mark, word = ""] = /^\s*(%%?|!|(?=(?:p?npm|yarn) ))([a-z]+)/.exec(line) ?? [];
  if (mark === undefined) return "";
  if (mark.startsWith("%")) return ". A magic works only between a cell's statements, on a line of its own.";
  return /^(p?npm|yarn)$/.test(word)
    ? `. To run ${word}, write %${word}.`
    : `. A command works only between a cell's statements. If "${word}" is also a variable or a keyword, write %sh for the "!".`;
}
