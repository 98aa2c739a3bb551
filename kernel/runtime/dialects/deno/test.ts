import type { TestContext as NodeContext, TestOptions } from "node:test";

// Deno's tests, run and reported by node:test.

export interface TestContext {
  name: string;
  /** Gives whether the step passed. */
  step(...definition: Definition): Promise<boolean>;
}

type Body = (context: TestContext) => unknown;
type Definition = (string | Body | { name?: string; ignore?: boolean; fn?: Body })[];
type Register = (name: string, options: TestOptions, fn: (context: NodeContext) => Promise<void>) => Promise<void>;

/** The name, the options and the function may come in one object or apart. */
async function define(register: Register, definition: Definition): Promise<boolean> {
  const options = definition.find((each) => typeof each === "object") ?? {};
  const fn = definition.find((each) => typeof each === "function") ?? options.fn;
  if (!fn) throw new TypeError("A test needs a function");
  const name = definition.find((each) => typeof each === "string") ?? options.name ?? fn.name;
  let hasPassed = false;
  await register(name, { skip: options.ignore === true }, async (context) => {
    await fn({ name, step: (...step) => define((...args) => context.test(...args), step) });
    hasPassed = true;
  });
  return hasPassed;
}

function run(...definition: Definition): void {
  void define(process.getBuiltinModule("node:test").test, definition);
}

export const test = Object.assign(run, {
  ignore: (...definition: Definition): void =>
    run({ ...definition.find((each) => typeof each === "object"), ignore: true }, ...definition),
});
