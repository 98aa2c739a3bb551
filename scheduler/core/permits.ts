import { detached } from "./context.ts";
import { isPacedTurn } from "./paced-turns.ts";
import { isPlainPromise, memberOf } from "./quiet-reading.ts";
import { after } from "./timers.ts";

// An await such as `await limiter.take(1)`, whose value is dropped. See `paced-turns.ts`.

/** Calls that are no further apart than this were made together. */
const TOGETHER_MS = 1;
/** By then, all equal pauses that began together are over. */
const PROOF_MS = 10;
/** Fewer waiters are soon through. */
const CROWD = 4;

/** By what is called, and then by the method and its argument. */
const lines = new WeakMap<object, Map<string, Line>>();
let openLines = 0;

/** Equal calls, of which some wait for nobody. */
class Line {
  /** In the order in which they were given up. */
  readonly vacant = new Set<Permit>();
  readonly heirs = new Set<Permit>();
  readonly #close: () => void;
  #isLimiter = false;

  constructor(close: () => void) {
    this.#close = close;
  }

  /** The call of a vacant permit has succeeded. */
  pass(permit: Permit): void {
    if (this.#isLimiter) this.#serveHeir();
    else if (isPacedTurn()) detached(() => after(PROOF_MS, () => this.#passIfLimiter(permit)));
    this.remove(permit);
  }

  remove(permit: Permit): void {
    this.vacant.delete(permit);
    if (this.vacant.size === 0) this.#close();
  }

  /** A pause such as `delay(1000)` looks the same, but takes equally long for each call. It must not be shortened. */
  #passIfLimiter({ askedAt }: Permit): void {
    const [next] = this.vacant;
    this.#isLimiter ||= next !== undefined && next.askedAt - askedAt <= TOGETHER_MS;
    if (this.#isLimiter) this.#serveHeir();
  }

  #serveHeir(): void {
    const [heir] = this.heirs;
    heir?.grant();
  }
}

export class Permit {
  readonly askedAt = performance.now();
  /** What the await waits for. */
  readonly promise: Promise<unknown>;
  readonly #asked: Promise<unknown>;
  readonly #root: unknown;
  readonly #keys: string | undefined;
  readonly #amount: unknown;
  /** Set if it began behind vacant permits. */
  readonly #behind: Line | undefined;
  #resolve: ((value: unknown) => void) | undefined;
  #isVacant = false;

  /** `asked` was given by a call of `root`, or of what `keys` lead to from there. `waiters` counts the thread's awaits. */
  static of(asked: unknown, root: unknown, keys: string | undefined, amount: unknown, waiters: number) {
    const mayMatter = (waiters >= CROWD || openLines > 0) && Object(amount) !== amount;
    return mayMatter && isPlainPromise(asked) ? new Permit(asked, root, keys, amount) : undefined;
  }

  private constructor(asked: Promise<unknown>, root: unknown, keys: string | undefined, amount: unknown) {
    this.#asked = asked;
    this.#root = root;
    this.#keys = keys;
    this.#amount = amount;
    this.#behind = openLines > 0 ? this.#findLine(false) : undefined;
    this.promise = this.#behind ? this.#inherit(this.#behind) : asked;
  }

  /** It takes another's turn, and so gives up its own. */
  grant(): void {
    this.#resolve?.(undefined);
    this.vacate();
  }

  vacate(): void {
    this.#behind?.heirs.delete(this);
    const line = this.#isVacant ? undefined : this.#findLine(true);
    this.#isVacant = true;
    if (!line) return;
    line.vacant.add(this);
    const onTurn = (): void => line.pass(this);
    const onFailure = (): void => line.remove(this);
    detached(() => void this.#asked.then(onTurn, onFailure));
  }

  #inherit(line: Line): Promise<unknown> {
    line.heirs.add(this);
    return new Promise((resolve, reject) => {
      this.#resolve = resolve;
      void this.#asked.then(resolve, reject).then(() => line.heirs.delete(this));
    });
  }

  #findLine(isMade: boolean): Line | undefined {
    const keys = this.#keys?.split(".") ?? [];
    const holder = keys.slice(0, -1).reduce(memberOf, this.#root) as object;
    if (Object(holder) !== holder) return undefined;
    const name = `${keys.at(-1)} ${typeof this.#amount} ${String(this.#amount)}`;
    const known = lines.get(holder)?.get(name);
    return known ?? (isMade ? openLine(holder, name) : undefined);
  }
}

function openLine(holder: object, name: string): Line {
  const ofHolder = lines.get(holder) ?? new Map<string, Line>();
  const line = new Line(() => {
    ofHolder.delete(name);
    openLines--;
  });
  lines.set(holder, ofHolder.set(name, line));
  openLines++;
  return line;
}
