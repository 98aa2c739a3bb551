import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, test } from "node:test";
import { tsImport } from "tsx/esm/api";
import { Kernel, kernelFor } from "../../support/kernel.js";

const notebook = (...cells) =>
  JSON.stringify({
    nbformat: 4,
    metadata: {},
    cells: [{ cell_type: "markdown", source: "# Title" }, ...cells.map((source) => ({ cell_type: "code", source }))],
  });
const k = await Kernel.start({
  files: {
    "lib/set-up.ts":
      'import { n } from "./n"\nconst fromFile: number = n + require("./n").n, args = process.argv.slice(2), here = import.meta.dirname === __dirname\nfunction fail() { null.x }',
    "lib/n.ts": "export const n = 20",
    "tools.ipynb": notebook(
      [
        'import { join } from "node:path"\n',
        "const rate = 2\n",
        "export const scaled = (n: number) => n * rate + offset()",
      ],
      '%env FROM_NOTEBOOK=1\nimport { join, sep } from "node:path"; const rate = 3; function offset() { return 0 } class Box {} interface Shape {}',
      "function offset() { return 1 }\nconst separator = require('path').sep; loose = 4\n{ a: 1, b: 2 }",
    ),
    "self.ipynb": notebook("%run self.ipynb"),
    "python.ipynb": JSON.stringify({ cells: [], metadata: { language_info: { name: "python" } } }),
  },
});
after(() => k.stop());
const printed = async (code) => (await k.ok(code)).stdout;
const posixOnly = { skip: process.platform === "win32" };

for (const [code, expected] of [
  ["const done = false\n!done", "true"],
  ["!done", "true"],
  ["!isNaN(1)", "true"],
  ["!hoisted()\nfunction hoisted() {}\n1", "1"],
  ["const size = 4\nconst rest = 10\n%size\nrest", "2"],
  ["const half = (echo) => 9\n%echo\nhalf(2)", "1"],
  ["const no = (ls) => true &&\n!ls\nno(0)", "true"],
  ["`\n!ls\n%pwd\n`.length", "10"],
  ["/*\n!ls\n*/ 1", "1"],
  ["!/a/i.test('b')", "true"],
  ["!await 0", "true"],
  ["const flipped = !done; flipped", "true"],
])
  test(`JavaScript stays JavaScript: ${JSON.stringify(code)}`, () => k.gives(code, expected));

test("commands and magics run between statements, and lines keep their numbers", posixOnly, async () => {
  assert.equal(
    await printed('console.log("a")\n!echo b \\\n  c\nconsole.log("d")\n  %sh echo e\n!/bin/echo f'),
    "a\nb c\nd\ne\nf\n",
  );
  await k.fails("const a = 1\n!echo it\\'s\n%pwd\nnull.x", /Cell \[\d+\]:4:6/);
  await k.fails('console.log("ran")\n%nonsense', /There is no magic/);
  for (const _ of [1, 2])
    await k.gives(
      "const printf = !printf 'a b\\n\\nc\\n'\nlet folder = %pwd\n[printf, folder === process.cwd()]",
      "[ [ 'a b', '', 'c' ], true ]",
    );
  await k.ok("%reset printf");
  assert.equal((await k.ok("!exit 3")).stderr, "The command exited with status 3\n");
  await k.fails("!nosuchcommand", /no such command/);
  await k.interrupted("!echo go; sleep 100");
});

test("a value in a command is one word, in any quotes", posixOnly, async () => {
  const text = `a 'b' "c" $HOME \`id\` $(id); * \\ {x}\nd`;
  await k.ok(`const text = ${JSON.stringify(text)}`);
  for (const form of ["{text}", '"{text}"', "'{text}'", '"$(printf %s {text})"', "{ {text}.text }"])
    assert.equal(await printed(`!printf '[%s]' ${form}`), `[${text}]`);
  assert.equal(
    await printed(`!printf '[%s]' {""} {1 + 1}x {{text}} \${NONE:-a} {} '{"a":1}' | awk '{print}'`),
    '[][2x][{text}][a][{}][{"a":1}]\n',
  );
  assert.equal(await printed("let n = 0\n!echo { { n } } | awk '{n++} END {print n, $0}'"), '1 {"n":0}\n');
  assert.equal(await printed('%%bash -s {text} b\nprintf "[%s]" "$@"'), `[${text}][b]`);
  assert.equal(await printed("%%writefile {n} {n + 1}.txt\na"), "Writing 0 1.txt\n");
  await k.fails("!echo {txet}", /txet is not defined/);
  await k.fails("!echo {text.none}/cache", /is undefined, so the command was not run/);
});

test("for cmd.exe, a value is quoted and kept out of the command's text", async () => {
  const { writeCommand } = await tsImport("../../../kernel/runtime/magics/command-values.ts", import.meta.url);
  const write = (quote, value) =>
    writeCommand([`dir ${quote}`, { expression: "a", quote }, `.txt${quote}`], [value], true);
  assert.deepEqual(write("", 'x" & %PATH% \\'), {
    command: "dir %ASYNC_NODE_VALUE_1%.txt",
    env: { ASYNC_NODE_VALUE_1: '"x"" & %PATH% \\\\"' },
  });
  assert.deepEqual(write('"', "a b").env, { ASYNC_NODE_VALUE_1: "a b" });
  assert.throws(() => write("", "a\nb"), /line break/);
});

test("%run runs a file in the notebook's variables, from the file's own folder", async () => {
  await k.gives(
    '%run lib/set-up.ts a "b c"\n[fromFile, args, here, process.argv.length, __dirname === process.cwd()]',
    "[ 40, [ 'a', 'b c' ], true, 2, true ]",
  );
  await k.fails("fail()", /set-up\.ts\]:3:24\)\n.*3 \| function fail/);
  await k.fails("%run absent.ts", /There is no file/);
  await k.fails("%run self.ipynb", /runs itself/);
  await k.fails("%run python.ipynb", /notebook in python/);
});

test("a notebook can be imported, which keeps its variables apart, or run", async () => {
  await k.gives(
    'const rate = 100; import { scaled, Box, Shape, separator, loose } from "./tools.ipynb"; [scaled(2), rate, Box.name, separator.length, loose, process.env.FROM_NOTEBOOK]',
    "[ 7, 100, 'Box', 1, 4, undefined ]",
  );
  await k.gives('import { caller } from "async-node-kernel"; await caller.toThread(() => scaled(1))', "4");
  const code = 'import * as tools from "./tools.ipynb"; tools.scaled(1).toFi';
  assert.deepEqual((await k.ask("complete_request", { code, cursor_pos: code.length })).matches, ["toFixed"]);
  await k.gives("%reset\n%run tools.ipynb\n[scaled(2), rate, process.env.FROM_NOTEBOOK]", "[ 7, 3, '1' ]");
});

test("%%writefile and %load", async () => {
  assert.equal(await printed("%%writefile new/a b.ts\n!one"), "Writing new/a b.ts\n");
  await k.ok("%%writefile -a new/a b.ts\ntwo\n");
  assert.equal(readFileSync(join(k.folder, "new/a b.ts"), "utf8"), "!one\ntwo\n");
  assert.deepEqual((await k.ok("%load new/a b.ts\n3")).reply.payload, [
    { source: "set_next_input", text: "// %load new/a b.ts\n!one\ntwo\n\n3", replace: true },
  ]);
});

test("%%capture keeps all kinds of output", posixOnly, async () => {
  const cell = await k.ok('%%capture said\nconsole.error("e"); display.html("<b>").update("<i>")\n!echo out\n5');
  assert.deepEqual(
    cell.kinds.filter((kind) => !/busy|idle|input/.test(kind)),
    [],
  );
  await k.gives(
    '[said.stdout, said.stderr, ...said.outputs.map(({ data }) => data["text/plain"])]',
    "[ 'out\\n', 'e\\n', '<i>', '5' ]",
  );
  assert.equal(await printed("said.show()"), "out\n");
  assert.equal((await k.ok("%%capture --no-stderr\nconsole.log(1); console.error(2)")).stderr, "2\n");
  await k.fails('%%capture said\nconsole.log("before"); null.x', /:2:29/);
  await k.gives("said.stdout", "'before\\n'");
});

test("the smaller magics", posixOnly, async () => {
  assert.equal(await printed("%%bash\nwords=(a b); echo ${words[1]}"), "b\n");
  assert.match(await printed("%timeit -n 10 -r2 Math.sqrt(2)"), /2 rounds of 10\)/);
  assert.match(await printed("%ls"), /^lib\/$/m);
  assert.match(await printed("%whos"), /^Variable +Type +Value\n[^]*^rate +number +3/m);
  assert.match(await printed("%lsmagic"), /%hist +%history[^]*%%capture/);
  assert.match(await printed("%subshell"), /main shell/);
  await k.gives('%%thread\nconst there = require("node:worker_threads").isMainThread; there', "false");
  await k.gives('%%thread name=db\nrequire("async-node-kernel").Caller.current().name', "'db'");
  await k.fails("1\n%%thread\n2", /first line/);
});

test("%env hides passwords wherever they stand", async () => {
  const values = [
    "postgres://ann:hush@db/shop",
    "redis://:hush@x/hush@db",
    "jdbc:mysql://db/shop?user=ann&password=hush",
    "ann:hush@tcp(db)/shop",
    "Server=db;Pwd=hush;",
  ];
  await k.ok(values.map((value, index) => `%env PLACE_${index}=${value}`).join("\n"));
  const listed = await printed("%env");
  assert.doesNotMatch(listed, /hush/);
  assert.match(listed, /^PLACE_0=postgres:\/\/ann:<hidden>@db\/shop$/m);
});

test("_, Out and In, which let go of what is large", async (t) => {
  const own = await kernelFor(t);
  for (const code of ["new Float64Array(1e6)", "[{ small: 1 }]", "const none = 0", "4"]) await own.ok(code);
  await own.gives("[_, __.length, ___.length, Out[1].length, In[3]].join()", "'4,1,1000000,1000000,const none = 0'");
  await own.gives("// thread\n_.length", "34");
  await own.ok("7");
  await own.gives("Object.keys(Out).join()", "'2,4,5,7'");
  assert.equal((await own.ok("%history -n 3-4")).stdout, "   3: const none = 0\n   4: 4\n");
  assert.match((await own.ok("%hist -g Float")).stdout, /^ 1\/1: new Float64Array\(1e6\)\n$/);
  await own.ok("_ = 'mine'; const Out = 1; 5");
  await own.gives("_ + Out", "'mine1'");
});
