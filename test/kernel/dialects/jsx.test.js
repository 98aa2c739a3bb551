import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../../support/kernel.js";

const k = await Kernel.start({
  files: { "card.tsx": "export const Card = ({ children }: any) => <p title={children}>{children}</p>" },
});
after(() => k.stop());

for (const [code, expected] of [
  [
    '<a href={\'"><x\'} className="b" hidden draggable={false} onClick={() => {}}>{"<&"}{0}{null}{false}</a>',
    '<a href="&quot;&gt;&lt;x" class="b" hidden="" draggable="false">&lt;&amp;0</a>',
  ],
  ["<><br /><div style={{ fontSize: 12, opacity: 0.5 }} /></>", '<br/><div style="font-size:12px;opacity:0.5"></div>'],
  [
    '<svg viewBox="0 0 1 1"><path strokeWidth={2} /></svg>',
    '<svg viewBox="0 0 1 1"><path stroke-width="2"></path></svg>',
  ],
  ["<style>{\"a > b { content: '</style>' }\"}</style>", "<style>a > b { content: '\\3c /style>' }</style>"],
  [
    'import { html } from "async-node-kernel"; <p dangerouslySetInnerHTML={{ __html: html`<b>${"<"}</b>`.markup }} />',
    "<p><b>&lt;</b></p>",
  ],
  ['import { Card } from "./card"; <Card>a</Card>', '<p title="a">a</p>'],
  ["const one = <b>x</b>; const two = <i>y</i>\ntwo", "<i>y</i>"],
  ['import { caller } from "async-node-kernel"; await caller.toThread(() => <b>{1}</b>)', "<b>1</b>"],
  ["<p>so\n!much</p>", "<p>so !much</p>"],
])
  test(code, async () => assert.equal((await k.ok(code)).bundles[0]["text/html"], expected));

test("casts and generic arrows keep working", async () => {
  await k.gives('const same = <T>(value: T) => value; <number>same(1) + "</b>".length', "5");
});

test("a pragma, or a variable named React, chooses the factory", async () => {
  await k.gives("/** @jsx make */\nconst make = (tag) => tag;\n<b />", "'b'");
  await k.gives("const React = { createElement: (tag) => [tag] };\n<b />", "[ 'b' ]");
  await k.gives("<i />", "[ 'i' ]");
  await k.ok("%reset");
});

test("errors keep their place, and functions their text", async () => {
  await k.fails("const a = <b>\n  {null.x}\n</b>", /Cell \[\d+\]:2:9/);
  await k.fails("const a = <b>\n  text\n</i>", /closing tag/);
  await k.gives("String(() => <b>1</b>)", "'() => <b>1</b>'");
  assert.match((await k.ok('<p {...{ "a onload": 1 }} />')).stderr, /name of an attribute/);
  assert.equal((await k.ask("is_complete_request", { code: "<b>1</b>" })).status, "complete");
});

test("types are checked", async () => {
  await k.ok("%typecheck error\nconst Item = ({ n }: { n: number }) => <li>{n}</li>");
  await k.ok("<ul><Item n={1} /></ul>");
  await k.fails('<Item n="1" />', /'string' is not assignable/);
});
