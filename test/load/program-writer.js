// Writes a program from a list of random numbers. All its values are small numbers, and all its loops end.

/** Some are the names of globals. */
const NAMES = ["a", "URL", "b", "process", "c", "Map", "window", "d", "fetch", "module", "get", "of", "type"];
const COMMENTS = ["", "", "", " // } {", " /* { a: 1 } */", `\n${"/".repeat(60)}\n`, " // `${", " /* await ' */"];

/** Each makes a number from the numbers `a` and `b`. */
const EXPRESSIONS = [
  (a, b) => `((${a} + ${b} * 3) % 1000)`,
  (a, b) => `(${a} > ${b} ? ${a} : -(${b}))`,
  (a, b) => `(say(${a}), ${b})`,
  (a, b) => `[${a}, ${b}].map((n: number) => n + 1).reduce(function (sum, n) { return (sum + n) % 1000 })`,
  (a, b) => `({ get x() { say("get"); return ${a} }, y: ${b} })?.x`,
  (a, b) => `(null?.[say("never")] ?? ${a}) - (${b} as number)`,
  (a, b) => `String.raw\`\\n{\${${a}}\\u}\${${b}}\`.length`,
  (a, b) => `"{/}".replace(/[{/]}/, String(${a})).length / 2 / (${b} || 1)`,
  (a, b) => `((x = ${a}, ...rest) => x + rest.length)(undefined, ${b})`,
  (a, b) => `new (class { #n = ${a}; read = () => this.#n; static { say(${b}) } })().read()`,
  (a, b) => `Math.max(...(function* () { yield ${a}; yield* [${b}] })())`,
  (a) => `(function named() { return named.name.length + arguments[0] })(${a})`,
];
const AWAITS = [
  (a) => `(await ${a})`,
  (a) => `(await Promise.resolve(${a}).then((n) => (say("then"), n)))`,
  (a) => `(await (async (n) => { try { return await n } finally { say("async") } })(${a}))`,
  (a) => `(await { then: (resolve) => resolve(say("thenable") ?? 1) }) + ${a}`,
  (a) => `(await Promise.reject(${a}).catch((n) => n))`,
];

/** Each declares `v` from the expression `e`, and says how to read it and whether it may be assigned to. */
const DECLARATIONS = [
  (v, e) => [`const ${v}: number = ${e}`, v],
  (v, e) => [`let ${v} = ${e}`, v, true],
  (v, e) => [`if (true) { var ${v} = ${e} }`, v, true],
  (v, e) => [`let { a: [${v} = ${e}] } = { a: [] }`, v, true],
  (v, e) => [`function ${v}(n = 2) { return n ? ${v}(n - 1) : ${e} }`, `${v}()`],
  (v, e) => [`if (true) { function ${v}() { return ${e} } }`, `(${v}() + ${v}.name.length)`],
  (v, e) => [`const ${v} = <T,>(_?: T) => ${e}`, `(${v}() + ${v}.name.length)`],
  (v, e) => [`class ${v} { static first = ${e}; get now() { return 2 } }`, `(${v}.first + new ${v}().now)`],
  (v, e) => [`const ${v} = class { constructor(public n = ${e}) {} }`, `(new ${v}().n + ${v}.name.length)`],
  (v, e) => [`enum ${v} { A = 2, B, C = ${e} }`, `(${v}.B + ${v}.C)`],
  (v, e) => [`namespace ${v} { export let n = ${e} }`, `${v}.n`, true],
];
const ASSIGNMENTS = [
  (v, e) => `${v} = ${e}`,
  (v, e) => `${v} ||= ${e}`,
  (v, e) => `[${v}] = [${e}]`,
  (v, e) => `({ n: ${v} } = { n: ${e} })`,
  (v, e) => `for (${v} of [${e}, 1]) say(${v}++)`,
];

/** `i` is a new name, `e` gives an expression, and `body` the statements inside, which may use the names it is given. */
const STATEMENTS = [
  ({ e }) => `say(${e()})`,
  ({ e, body }) => `if (${e()} % 2) { ${body()} } else { ${body()} }`,
  ({ body }) => `{ if (true) { ${body()} } }`,
  ({ i, body }) => `for (let ${i} = 0; ${i} < 3; ${i}++) { ${body(i)} }`,
  ({ i, e, body }) =>
    `${i}_: for (const ${i} of [1, 2]) for (;;) { ${body(i)}; if (${e()} > 9) break ${i}_; continue ${i}_ }`,
  ({ i, body }) => `{ let ${i} = 2; do { ${body(i)} } while (--${i}) }`,
  ({ i, e, body }) => `try { ${body()}; throw ${e()} } catch (${i}) { ${body(i)} } finally { ${body()} }`,
  ({ e, body }) => `switch (${e()} > 5) { case true: { ${body()} } default: { ${body()} } }`,
  ({ i, e }) =>
    `{ const all = []; for (let ${i} = 0; ${i} < 2; ${i}++) all.push(() => ${i}); say(all.map((f) => f()) + ${e()}) }`,
  ({ i }) => `try { say(${i}); let ${i} = 1 } catch (error) { say(error.message) }`,
  ({ plainBody }) => `(() => { ${plainBody()} })()`,
];
const AWAITING_STATEMENTS = [
  ({ i, e, body }) => `for await (const ${i} of [${e()}, Promise.resolve(2)]) { ${body(i)} }`,
  ({ i, e, body }) => `for await (const ${i} of steps(${e()})) { ${body(i)}; if (${i} > 4) break }`,
  ({ i, e, body }) => `for await (const ${i} of (async function* () { yield* steps(${e()}) })()) { ${body(i)} }`,
  ({ body }) => `await (async () => { ${body()} })()`,
  ({ e }) => `say(await Promise.all([${e()}, 1].map(async (n) => (say(n), await null, say(-n), n))))`,
];

export const PRELUDE = `const say = (value) => console.log(String(value));
async function* steps(n) { try { yield n; yield Promise.resolve(5); return await 1 } finally { say("closed") } }`;

/** Gives the statements at the top level. One that `isShown` is an expression. */
export function writeProgram(numbers) {
  let used = 0;
  let names = 0;
  // Past the end of the list every choice is the first, which is the smallest.
  const below = (count) => (numbers[used++] ?? 0) % count;
  const pick = (list) => list[below(list.length)];

  function expression(scope, depth = 2) {
    if (depth === 0 || below(3) === 0) return pick(scope.reads);
    // An operand may end up inside a function, where it could not await.
    const operand = () => `(${expression({ ...scope, mayAwait: false }, depth - 1)})`;
    return pick(scope.mayAwait ? [...EXPRESSIONS, ...AWAITS] : EXPRESSIONS)(operand(), operand());
  }

  function declaration(scope, name) {
    // A function would run its expression at each read, and so multiply the work.
    const value = expression({ reads: scope.reads.filter((read) => !read.includes("()")) }, 1);
    const [code, read, isMutable] = pick(DECLARATIONS)(name, value);
    scope.reads.push(read);
    if (isMutable) scope.mutable.push(read);
    return code;
  }

  function statement(scope, depth) {
    if (scope.mutable.length > 0 && below(3) === 1) return pick(ASSIGNMENTS)(pick(scope.mutable), expression(scope));
    const inside = (changes, ...reads) => {
      const inner = { ...scope, ...changes, reads: [...scope.reads, ...reads] };
      return `${statement(inner, depth - 1)};${pick(COMMENTS)}\n${statement(inner, 0)}`;
    };
    const kinds = scope.mayAwait ? [...STATEMENTS, ...AWAITING_STATEMENTS] : STATEMENTS;
    return (depth > 0 ? pick(kinds) : kinds[0])({
      i: `i${++names}`,
      e: () => expression(scope),
      body: (...reads) => inside({}, ...reads),
      plainBody: () => inside({ mayAwait: false }),
    });
  }

  const scope = { reads: ["1.5"], mutable: [], mayAwait: true };
  const unused = [...NAMES];
  const statements = [];
  while (used < numbers.length) {
    const kind = below(5);
    const isShown = kind === 0;
    const declares = kind > 2 && unused.length > 0;
    const code = isShown ? expression(scope) : declares ? declaration(scope, unused.shift()) : statement(scope, 2);
    statements.push({ code, isShown, comment: pick(COMMENTS), endsCell: below(2) === 1 });
  }
  return [...statements, { code: `[${scope.reads.join()}].join().length`, isShown: true, comment: "", endsCell: true }];
}
