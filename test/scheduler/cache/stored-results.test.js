import assert from "node:assert/strict";
import { test } from "node:test";
import { notebookFolder, runCachingScript, runNotebook } from "../../support/cache-notebook.js";

/** What the cells of the fixture show when none of them computes. */
const ALL_FOUND = [
  "[ 'ADA,BOB,00,00,name,score', 16, 1000000 ]",
  "[ 7, 6 ]",
  "20",
  "'9/12,4,2'",
  "'Blue l'",
  "{ URL: 'https://example.org', rate: 3, escaped: '_a_b' }",
  "'34,8,A!,1'",
  "4",
  "144",
  "6",
  "41",
  "",
  "15",
  "{ picked: '22,2,3,3,-4' }",
  "[ 'closed' ]",
  "6",
  "'<b>hi</b>,function,string,/'",
];

test("the results that a notebook and a script stored in format 1 are found", async () => {
  const folder = notebookFolder("cache-notebook-v1");
  assert.deepEqual(await runNotebook(folder), ALL_FOUND);
  assert.equal(await runCachingScript(folder), "5-6 7\n");
});
