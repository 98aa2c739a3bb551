import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, test } from "node:test";
import { transformSync } from "oxc-transform";
import { Kernel } from "./support/kernel.js";
import { root, runScript } from "./support/machine.js";

const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(root, page), "utf8");

/** In a `ts` example, a comment at the end of a statement is what that statement shows. */
function examplesOf(page) {
  return Array.from(read(page).matchAll(/^```ts\n([^]*?)^```/gm), ([, code]) => ({
    code,
    shows: Array.from(code.matchAll(/; \/\/ (.*)/g), ([, text]) => `${text}\n`).join(""),
  }));
}

// One for all pages, since the type checker takes seconds to start.
const k = await Kernel.start({ env: { ASYNC_NODE_TYPECHECK: "error" } });
after(() => k.stop());

for (const page of pages.filter((name) => examplesOf(name).length > 0)) {
  test(`the examples of ${page} run and type-check as cells`, async () => {
    await k.ok("%cancel all\n%reset");
    for (const { code, shows } of examplesOf(page)) {
      const { stdout, stderr, value } = await k.ok(code);
      assert.equal(stderr, "");
      if (shows) assert.equal(stdout || `${value}\n`, shows);
    }
  });
}

test("the scheduler's recipes also run as a plain script", async () => {
  const examples = examplesOf("docs/scheduler.md");
  const { code } = transformSync("recipes.ts", examples.map((example) => example.code).join("\n"));
  assert.deepEqual(await runScript(code), {
    status: 0,
    stdout: examples.map(({ shows }) => shows).join(""),
    stderr: "",
  });
});

test("the files that the architecture page names exist", () => {
  const paths = Array.from(
    read("docs/architecture.md").matchAll(/`((?:kernel|protocol|scheduler|test)\/[^`]*)`/g),
    ([, path]) => path,
  );
  assert.ok(paths.length > 20);
  assert.deepEqual(
    paths.filter((path) => !existsSync(join(root, path))),
    [],
  );
});

test("links between the pages lead somewhere", () => {
  for (const page of pages) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(root, target)), `${page}: ${path}`);
      if (!anchor) continue;
      const headings = Array.from(read(target).matchAll(/^#+ (.*)/gm), ([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w ]/g, "")
          .replaceAll(" ", "-"),
      );
      assert.ok(headings.includes(anchor), `${page}: ${path}#${anchor}`);
    }
  }
});
