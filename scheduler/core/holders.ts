import { JobLine } from "./job-heirs.ts";
import type { Job } from "./job.ts";
import { isUnsettled, memberOf } from "./quiet-reading.ts";
import type { Scope } from "./scope.ts";

type Fn = (...args: unknown[]) => unknown;

/** Weak, since a holder may live for ever. */
interface Call {
  scope: WeakRef<Scope>;
  promise: WeakRef<Promise<unknown>>;
  hasList: boolean;
  line: JobLine | undefined;
}

const holders = new WeakMap<object, Holder>();

/**
 * What has been seen of an object whose methods are given functions, or of a function that is given them. It decides
 * when a function that already exists needs a stand-in, which is a risk: it might be a listener, or a key of a map.
 */
export class Holder {
  /** The latest call that gave a promise, and the latest before it that another cell or Pending made. */
  #latest: Call | undefined;
  #latestOfOther: Call | undefined;
  #lines: WeakMap<Fn, JobLine> | undefined;
  #loans: WeakMap<Fn, { standIn: Fn; job: Job }> | undefined;

  static of(object: object): Holder {
    const holder = holders.get(object) ?? new Holder();
    holders.set(object, holder);
    return holder;
  }

  noteCall(scope: Scope, promise: Promise<unknown>, hasList: boolean, line: JobLine | undefined): void {
    const latestScope = this.#latest?.scope.deref();
    if (latestScope !== scope) this.#latestOfOther = this.#latest;
    if (latestScope?.cancelledScope()) this.#latest!.line?.noteVacant(this.#latest!.promise);
    this.#latest = { scope: new WeakRef(scope), promise: new WeakRef(promise), hasList, line };
  }

  lineOf(callee: Fn): JobLine {
    this.#lines ??= new WeakMap();
    if (!this.#lines.has(callee)) this.#lines.set(callee, new JobLine());
    return this.#lines.get(callee)!;
  }

  /** Async context must fail while another cell's call waits. A function with no name is hardly anything but a job. */
  needsStandIn(fn: Fn, scope: Scope): boolean {
    const name = memberOf(fn, "name");
    // A class is a key, as in `database.find(User)`.
    if (typeof name !== "string" || /^[A-Z]/.test(name)) return false;
    if (name === "" && isUnsettled(this.#latest?.promise.deref())) return true;
    const latestScope = this.#latest?.scope.deref();
    const other = latestScope?.owner() === scope && !latestScope.reason ? this.#latestOfOther : this.#latest;
    // A call with a list of jobs fails with the first, while the others still wait.
    const hasLeftJobs = other?.hasList === true && other.scope.deref()?.reason !== undefined;
    return hasLeftJobs || isUnsettled(other?.promise.deref());
  }

  lend(fn: Fn, standIn: Fn, job: Job): void {
    this.#loans ??= new WeakMap();
    this.#loans.set(fn, { standIn, job });
  }

  /** The stand-in that it has kept instead of running it. It knows the function by that from then on. */
  keptFor(fn: Fn): Fn | undefined {
    const loan = this.#loans?.get(fn);
    const isKept = loan && !loan.job.wasCalled && loan.job.promise && !isUnsettled(loan.job.promise);
    return isKept ? loan.standIn : undefined;
  }
}
