import assert from "node:assert/strict";
import { existsSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after, test } from "node:test";
import { Kernel, kernelFor } from "../support/kernel.js";
import { root, temporaryFolder } from "../support/machine.js";

const packages = join(root, "test/packages/node_modules");
const folder = temporaryFolder({
  "app.ts": `import express, { Request, Response } from "express"
    export const app = express().get("/:name", (request: Request, response: Response) => response.json(request.params))`,
});
symlinkSync(packages, join(folder, "node_modules"), "junction");
const k = await Kernel.start({ folder });
after(() => k.stop());

test("express serves, from a cell and from a file, and axios asks", async () => {
  await k.ok('import express from "express"; import axios from "axios"; import { app } from "./app"');
  await k.gives(
    `const server = express().use(app).listen(0, "127.0.0.1"); await require("node:events").once(server, "listening")
    const { data } = await axios.get(\`http://127.0.0.1:\${server.address().port}/ada\`, { proxy: false }); server.close(); data`,
    "{ name: 'ada' }",
  );
});

for (const [code, expected] of [
  ['import * as d3 from "d3"; d3.scaleLinear([0, 10], [0, 100])(5)', "50"],
  ['import { format } from "date-fns"; format(new Date(2020, 1, 3), "d MMM")', "'3 Feb'"],
  ['import { evaluate } from "mathjs"; evaluate("2 ^ 5")', "32"],
  ['import * as cheerio from "cheerio"; cheerio.load("<p>text</p>")("p").text()', "'text'"],
  ['import { parse } from "yaml"; parse("a: 1")', "{ a: 1 }"],
  ['import { Command } from "commander"; new Command().option("-v").parse().args', "[]"],
])
  test(code, () => k.gives(code, expected));

test("pino finds its transport, which prints from a Worker", async () => {
  const cell = await k.ok('import pino from "pino"; pino({ transport: { target: "pino-pretty" } }).info("logged")');
  await k.until(() => /INFO.*logged/.test(cell.stdout));
});

test("prompts and inquirer ask the front end", async () => {
  for (const code of [
    'import prompts from "prompts"; await prompts({ type: "text", name: "name", message: "Name?" })',
    'import inquirer from "inquirer"; await inquirer.prompt([{ type: "input", name: "name", message: "Name?" }])',
  ]) {
    const cell = k.submit(code);
    await k.answer("Ada");
    assert.equal((await k.finish(cell)).value, "{ name: 'Ada' }", cell.traceback);
  }
});

test("a package's question for a password is hidden, and no other", async () => {
  for (const [type, message, isHidden] of [
    ["password", "Your password?", true],
    ["input", "Your name?", false],
  ]) {
    const cell = k.submit(`await inquirer.prompt([{ type: "${type}", name: "answer", message: "${message}" }])`);
    assert.equal((await k.answer("Ada")).content.password, isHidden);
    assert.equal((await k.finish(cell)).value, "{ answer: 'Ada' }", cell.traceback);
  }
});

test("a choice from a package's menu is made by typing it", async () => {
  const choices = '["red", "green", "blue"].map((value) => ({ value, title: value }))';
  for (const ask of ["prompts", "inquirer.prompt"]) {
    const cell = k.submit(`await ${ask}([{ type: "select", name: "pick", message: "Which?", choices: ${choices} }])`);
    await k.answer("blue");
    assert.equal((await k.finish(cell)).value, "{ pick: 'blue' }", cell.traceback);
  }
});

test("a menu gives the very choice that was typed, and asks again for one that it lacks", async () => {
  const values = ["18", "2", "JavaScript", "Java", ..."abcdefghijkl"];
  const choices = JSON.stringify(values.map((value) => ({ value, title: value })));
  for (const [ask, type, answers, picked] of [
    ["inquirer.prompt", "select", ["2"], "'2'"],
    ["inquirer.prompt", "select", ["purple", "Java"], "'Java'"],
    ["inquirer.prompt", "checkbox", ["2, k"], "[ '2', 'k' ]"],
    ["prompts", "select", ["l"], "'l'"],
    ["prompts", "multiselect", ["Java, a"], "[ 'Java', 'a' ]"],
  ]) {
    const cell = k.submit(
      `(await ${ask}([{ type: "${type}", name: "pick", message: "Which?", choices: ${choices} }])).pick`,
    );
    for (const answer of answers) await k.answer(answer);
    assert.equal((await k.finish(cell)).value, picked, cell.traceback);
    assert.equal(/no choice "purple"/.test(cell.stderr), answers.length > 1);
  }
});

test("log-update leaves only its last frame", async () => {
  const { stdout } = await k.ok(`import show from "log-update"
    for (const step of [1, 2, 3]) { show(\`step \${step}\`); await new Promise((go) => setTimeout(go, 20)) } show.done()`);
  assert.match(stdout, /step 3\n$/);
  assert.doesNotMatch(stdout, /step [12]\n/);
});

for (const [name, code, lastFrame] of [
  ["progress", 'const bar = new Bar(":current of :total", { total: 2 }); bar.tick(); bar.tick()', /\r2 of 2\s*$/],
  ["cli-progress", "const bar = new Bar.SingleBar({}); bar.start(2, 0); bar.update(2); bar.stop()", /\r.*2\/2\s*$/],
  ["ora", 'void Bar({ text: "work", isEnabled: true }).start().succeed("done")', /work\r.*\r.*done\s*$/],
])
  test(`${name} draws in place`, async () => {
    assert.match((await k.ok(`import Bar from "${name}"; ${code}`)).stderr, lastFrame);
  });

for (const [manager, lockFile] of [
  ["pnpm", "pnpm-lock.yaml"],
  ["yarn", "yarn.lock"],
]) {
  test(`%${manager} installs a package, and is then the one that advice names`, async (t) => {
    const home = temporaryFolder();
    const own = await kernelFor(t, {
      files: {
        "package.json": "{}",
        "vendor/package.json": '{ "name": "greeter", "version": "1.0.0" }',
        "vendor/index.js": 'module.exports = "hello"',
      },
      env: { PATH: [join(packages, ".bin"), process.env.PATH].join(delimiter), HOME: home },
    });
    await own.ok(`%${manager} add --offline file:./vendor`);
    assert.ok(existsSync(join(own.folder, lockFile)));
    await own.gives('import greeting from "greeter"; greeting', "'hello'");
    await own.fails('import "absent"', new RegExp(`%${manager} add absent`));
  });
}

test("React's and Preact's elements are shown, hooks and all", async () => {
  for (const [source, hooks] of [
    ["react", "react"],
    ["preact", "preact/hooks"],
  ]) {
    const cell = await k.ok(`/** @jsxImportSource ${source} */ import { useState } from "${hooks}"
      const Count = () => <b>{useState("<1")[0]}</b>;\n<Count />`);
    assert.equal(cell.bundles[0]["text/html"], "<b>&lt;1</b>", cell.stderr);
  }
});

test("jupyter-ijavascript-utils finds its $$", async () => {
  const table = await k.ok(
    'utils = require("jupyter-ijavascript-utils"); new utils.TableGenerator([{ city: "Oslo" }]).render()',
  );
  assert.match(table.bundles[0]["text/html"], /<table[^]*Oslo/);
  await k.gives("utils.ijs.await(async () => { await new Promise(setImmediate); return 5 })", "5");
  const chart = await k.ok("utils.vega.svg((vl) => vl.markBar().data([{ a: 1 }]).encode(vl.x().fieldQ('a')))");
  assert.match(chart.bundles[0]["image/svg+xml"], /^<svg/);
});
