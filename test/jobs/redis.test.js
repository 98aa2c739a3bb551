// Commands that wait in a Redis server.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { Kernel } from "../support/kernel.js";
import { startRedis } from "../support/redis.js";
import { folderWithPackages } from "./world.js";

const CLIENTS = {
  ioredis: "const client = new Redis(REDIS); return async (key) => (await client.blpop(key, 0))[1]",
  "node-redis": `const client = await createClient({ url: REDIS }).connect()
    return async (key) => (await client.blPop(key, 0)).element`,
};

const [{ url, server }, k] = await Promise.all([startRedis(), Kernel.start({ folder: folderWithPackages() })]);
after(() => k.stop().finally(() => server.kill("SIGKILL")));
await k.ok(`import { Redis } from "ioredis"; import { createClient } from "redis"; import { sleep } from "async-node-kernel"
  const REDIS = "${url}", sender = new Redis(REDIS)
  const isBlockedOnce = async (count) => { while (!(await sender.info("clients")).includes("blocked_clients:" + count)) await sleep(5) }`);

for (const [name, body] of Object.entries(CLIENTS)) {
  test(`the stopped waits of ${name} take no message, and free the connection`, async () => {
    await k.ok(`var take = await (async () => { ${body} })()`);
    const cell = await k.interrupted(
      'const all = Promise.all([1, 2, 3].map(() => take("mine"))); await isBlockedOnce(1); console.log("go"); await all',
    );
    await k.gives('await sender.rpush("next", "free"); await take("next")', "'free'");
    await k.gives('await sender.rpush("mine", "kept"); await take("mine")', "'kept'");
    assert.equal(cell.stderr, "");
  });

  test(`another cell's waits on the connection of ${name} are answered`, async () => {
    await k.ok(`var take = await (async () => { ${body} })(), join
      var theirs = Promise.all([take("first"), new Promise((resolve) => (join = resolve)).then(() => take("last"))]); 0`);
    await k.interrupted('const mine = take("mine"); join(); await isBlockedOnce(1); console.log("go"); await mine');
    await k.gives(
      'await sleep(50); await sender.rpush("first", "a"); await sender.rpush("last", "b"); await theirs',
      "[ 'a', 'b' ]",
    );
  });
}

test("a message that a stopped wait still takes is shown", async () => {
  await k.ok("var piped = new Redis(REDIS); await piped.ping()");
  const cell = await k.interrupted(
    'const all = piped.pipeline().blpop("piped", 0).exec(); await isBlockedOnce(1); console.log("go"); await all',
  );
  await k.ok('await sender.rpush("piped", "precious"); await piped.ping()');
  await k.until(() => cell.stderr.includes("has still taken a message: [ 'piped', 'precious' ]"));
});
