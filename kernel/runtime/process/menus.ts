import { setTimeout } from "../../../scheduler/basics.ts";

// A package's menu is worked with the arrow keys, and a front end sends only a line of text. So the keys are pressed
// for the user, while watching what the menu draws.

export interface Keyboard {
  press(keys: string): void;
  /** What has been drawn since the last answer, as plain lines. */
  lines(): string[];
}

const [DOWN, UP, BACKSPACE] = ["\u001b[B", "\u001b[A", "\u007f"];
/** The frame that some packages draw down the left side. */
const BORDER = /^[│|]\s{0,2}/;
const POINTER = /^[❯›>▸●](?=[\s◯◉])/;
const OTHER_CHOICE = /^(\s+\S|[○↑↓])/;
const BOX = /^[❯›>▸\s]*[◯◉◻◼]/;
/** Some draw this for every box, and tell the ticked ones by colour. */
const CHECK = /^\s*✔ /;
const TICKED = /^[❯›>▸\s]*[◉◼]/;
const MARKS = /^(>\s)?[❯›▸●○◯◉◻◼✔↑↓\s]*/;
/** How long a menu gets to draw after a key, and to search. */
const WAIT = { stepMs: 2, keyMs: 200, searchMs: 2000 };

const labelOf = (line: string): string => line.replace(MARKS, "").trim().toLowerCase();

/** A hint may follow the choice. */
function isChoice(line: string, wanted: string): boolean {
  const label = labelOf(line);
  return label === wanted || label.startsWith(`${wanted} - `) || label.startsWith(`${wanted} (`);
}

class Menu {
  readonly #keyboard: Keyboard;

  constructor(keyboard: Keyboard) {
    this.#keyboard = keyboard;
  }

  get #lines(): string[] {
    return this.#keyboard.lines().map((line) => line.replace(BORDER, ""));
  }

  get #pointed(): string | undefined {
    return this.#lines.findLast((line) => POINTER.test(line));
  }

  /** Those of the latest frame. */
  get boxes(): string[] {
    const lines = this.#lines;
    const box = lines.length > 1 && lines.slice(-2).every((line) => CHECK.test(line)) ? CHECK : BOX;
    const end = lines.findLastIndex((line) => box.test(line)) + 1;
    return lines.slice(lines.findLastIndex((line, at) => at < end && !box.test(line)) + 1, end);
  }

  /** A lone line with such a mark is a prompt or a message. */
  get hasPointer(): boolean {
    const lines = this.#lines;
    const at = lines.findLastIndex((line) => POINTER.test(line));
    return at >= 0 && [lines[at - 1], lines[at + 1]].some((line) => OTHER_CHOICE.test(line ?? ""));
  }

  async pointAt(wanted: string): Promise<boolean> {
    for (const key of [DOWN, UP]) {
      const met = new Set<string | undefined>();
      for (let line = this.#pointed; !met.has(line); line = this.#pointed) {
        if (isChoice(line ?? "", wanted)) return true;
        met.add(line);
        await this.#pressUntil(key, WAIT.keyMs, () => this.#pointed !== line);
      }
    }
    return false;
  }

  /** For a menu that narrows as you type. A space might pick whatever is pointed at. */
  async search(wanted: string): Promise<boolean> {
    const [word = ""] = wanted.split(" ");
    const isFound = (): boolean => labelOf(this.#pointed ?? "").includes(wanted);
    await this.#pressUntil(word, WAIT.searchMs, isFound);
    if (!isFound()) this.#keyboard.press(BACKSPACE.repeat(word.length));
    return isFound();
  }

  async tick(wanted: string[]): Promise<boolean> {
    if (!this.hasPointer) return this.#tickByCounting(wanted);
    for (const each of wanted) if (!(await this.pointAt(each))) return false;
    for (const each of wanted) {
      await this.pointAt(each);
      const isTicked = (): boolean => TICKED.test(this.#pointed ?? "");
      if (!isTicked()) await this.#pressUntil(" ", WAIT.keyMs, isTicked);
    }
    return true;
  }

  /** Some show their place by colour alone. It is the first box at the start. */
  #tickByCounting(wanted: string[]): boolean {
    const { boxes } = this;
    if (!wanted.every((each) => boxes.some((line) => isChoice(line, each)))) return false;
    const needsTick = (line: string): boolean => !TICKED.test(line) && wanted.some((each) => isChoice(line, each));
    this.#keyboard.press(boxes.map((line) => (needsTick(line) ? " " : "")).join(DOWN));
    return true;
  }

  async #pressUntil(keys: string, mostMs: number, isDone: () => boolean): Promise<void> {
    this.#keyboard.press(keys);
    const end = performance.now() + mostMs;
    do await new Promise((resolve) => setTimeout(resolve, WAIT.stepMs));
    while (!isDone() && performance.now() < end);
  }
}

/**
 * Types the answer, or picks it if a menu is shown. It erases an answer that was `refused`, and leaves out the Enter.
 * False if the menu has no such choice.
 */
export async function enterAnswer(answer: string, refused: string, keyboard: Keyboard): Promise<boolean> {
  const menu = new Menu(keyboard);
  const wanted = answer.trim().toLowerCase();
  if (wanted !== "" && menu.boxes.length > 0) return menu.tick(wanted.split(/\s*,\s*/));
  if (wanted !== "" && menu.hasPointer) return (await menu.pointAt(wanted)) || menu.search(wanted);
  for (const key of BACKSPACE.repeat(refused.length) + answer) keyboard.press(key);
  return true;
}
