import assert from "node:assert/strict";
import fs from "node:fs";
import * as paths from "node:path";
import { basename } from "node:path";
import { describe, test } from "node:test";
import { caller, checkpoint, currentSignal, PendingCancelled, sleep, TimeoutError } from "async-node-kernel/scheduler";
import { temporaryFolder, until } from "../support/machine.js";

class Shape {
  static sides = 0;
  constructor(size) {
    this.size = size;
  }
  get area() {
    return this.size ** 2 * unit();
  }
  grown() {
    return new Square(this.size + 1);
  }
}
class Square extends Shape {}
class RowError extends RangeError {}
const unit = () => SCALE.factor;
const SCALE = { factor: 2 };
const isEven = (n) => n === 0 || isOdd(n - 1);
const isOdd = (n) => n !== 0 && isEven(n - 1);

/** A file that work anywhere can make, to say how far it has got. */
export function marker() {
  const path = `${temporaryFolder()}/marker`;
  return { path, made: () => until(() => fs.existsSync(path)) };
}

/** What every way of running a function elsewhere must do alike. `call(fn, ...args)` gives a Pending. */
export function contract(name, call, { sharesMemory = true, hasOwnThread = true } = {}) {
  describe(`the contract of ${name}`, () => {
    test("arguments go, and sync and async results come back", async () => {
      assert.deepEqual([await call((a, b) => a + b, 1, 2), await call(async () => undefined)], [3, undefined]);
    });

    test("values are copied whole", async () => {
      const cycle = { list: [1, , 3n] }; // oxlint-disable-line no-sparse-arrays
      cycle.self = cycle;
      const rows = Object.assign([{ a: 1 }], { columns: ["a"] });
      const value = [
        cycle,
        rows,
        new Map([[{ k: 1 }, new Set([new Date(5), /x/gu])]]),
        Buffer.from("é"),
        new Float64Array([0.5]),
        new URL("http://localhost/a"),
      ];
      value.push(Object.create(null), Symbol.for("s"), JSON.parse('{"__proto__":{"a":1}}'), -0);
      const copy = await call((given) => given, value);
      assert.deepEqual(copy, value);
      assert.notEqual(copy[0], cycle);
    });

    test("a change there does not show here, nor a later change here there", async () => {
      const data = { numbers: new Uint8Array([1]) };
      const calls = [2, 3, 4, 5, 6, 7].map((next) => [call(() => data.numbers[0]++), (data.numbers[0] = next)][0]);
      assert.deepEqual([await Promise.all(calls), data.numbers[0]], [[1, 2, 3, 4, 5, 6], 7]);
    });

    test("a function takes along its own variables, helpers and imports", async () => {
      const adder = (SCALE) => (n) => n + SCALE;
      const [one, two] = [adder(1), adder(2)];
      assert.deepEqual(await call(() => [one(1), two(1), unit(), isEven(10), basename("a/b")]), [2, 3, 2, true, "b"]);
      assert.deepEqual(await call(() => Object.keys(paths).sort()), Object.keys(paths));
      for (const round of [1, 2]) assert.equal(await call(() => round), round);
      assert.equal(
        await call(async () => (await import("node:path")).basename(import.meta.url)).then((base) => typeof base),
        "string",
      );
    });

    test("methods, getters and functions in data travel too", async () => {
      const tools = {
        n: 2,
        twice(x) {
          return this.n * x;
        },
        get half() {
          return this.n / 2;
        },
        *[Symbol.iterator]() {
          yield Math.max;
        },
      };
      assert.deepEqual(
        await call(
          (f) => [tools.twice(3), tools.half, [...tools][0](1, 2), f(1)],
          (x) => x + 1,
        ),
        [6, 1, 2, 2],
      );
    });

    test("classes travel in their present state, and instances come back as ours", async () => {
      Shape.sides++;
      const [area, sides, grown] = await call((shape) => [shape.area, Shape.sides, shape.grown()], new Shape(3));
      assert.deepEqual([area, sides, grown instanceof Square, grown.area], [18, Shape.sides, true, 32]);
    });

    test("bound functions, Intl objects and the added state of built-ins travel", async () => {
      const [scaled, pattern] = [((a, b) => a * b).bind(null, 3), /a/g];
      const vector = Object.assign(new Float64Array(100), { shape: [50, 2] });
      const formats = [
        new Intl.NumberFormat("de", { style: "currency", currency: "EUR" }),
        new Intl.DateTimeFormat("ja", { year: "numeric", month: "long", hour: "numeric", timeZone: "Asia/Tokyo" }),
        new Intl.DateTimeFormat("en-GB", { dateStyle: "full", timeZone: "UTC" }),
      ];
      const [order, address] = [new Intl.Collator("sv", { numeric: true }), new URL("https://example.org/a?b=1")];
      pattern.lastIndex = 1;
      const read = () => [
        scaled(2),
        pattern.lastIndex,
        vector.shape,
        formats.map((format) => format.format(1234.5)),
        ["a10", "ä", "a9", "z"].sort(order.compare),
        address.searchParams.get("b"),
      ];
      assert.deepEqual(await call(read), read());
    });

    test("a large value is seen as it was at each call, and keeps what it shares with others", async () => {
      const rows = Array.from({ length: 3000 }, (_, id) => ({ id, city: `c${id % 7}` }));
      const nested = rows.map((row) => ({ row, tags: [row.id], at: new Date(row.id), shape: new Shape(row.id) }));
      const bytes = new Float64Array(30_000);
      const [byId, tail] = [new Map(rows.map((row) => [row.id, row])), bytes.subarray(-2)];
      rows.columns = ["id", "city"];
      const read = (row) => [
        [rows.indexOf(row), byId.get(5) === rows[5], nested[9].row === rows[9], tail.buffer === bytes.buffer],
        [rows.at(-1), rows.length, rows.columns.join(), byId.size, tail[1], nested[7].tags, nested[7].at],
        [nested[8].shape.area, nested[8].shape instanceof Shape, nested[8].shape.label],
      ];
      const changes = [
        () => {},
        () => (rows.at(-1).city = "new"),
        () => (rows.at(-1).added = -0),
        () => (rows.at(-1).added = 0),
        () => rows.push({ id: -1 }),
        () => rows.columns.pop(),
        () => byId.delete(0),
        () => (bytes[29_999] = 1.5),
        () => nested[7].tags.push(1),
        () => nested[7].at.setTime(1e9),
        () => nested[8].shape.size++,
        () => (Shape.prototype.label = "patched"),
        () => SCALE.factor++,
        () => delete Shape.prototype.label,
        () => SCALE.factor--,
      ];
      const expected = [];
      const calls = changes.map((change) => {
        change();
        expected.push(structuredClone(read(rows[3])));
        return call(read, rows[3]);
      });
      assert.deepEqual(await Promise.all(calls), expected);
    });

    test("no task sees what another did to a large value, and the sender is told once", async (t) => {
      const warn = t.mock.method(console, "warn", () => {});
      const rows = Array.from({ length: 3000 }, (_, id) => ({ id, seen: 0 }));
      const bytes = new Uint8Array(200_000);
      const visit = () => [++rows[2000].seen, Object.hasOwn(rows[1500], "mark")];
      const mark = (table, block) => [Object.defineProperty(table[1500], "mark", { value: 1 }).mark, ++block[5]];
      for (const _ of [1, 2, 3])
        assert.deepEqual(
          [await call(visit), await call(mark, rows, bytes)],
          [
            [1, false],
            [1, 1],
          ],
        );
      const texts = warn.mock.calls.map(({ arguments: [text] }) => text);
      assert.ok(texts.length <= 1 && texts.every((text) => text.includes('changed its copy of "rows"')), texts.join());
    });

    test("what cannot travel is named, before anything runs", async () => {
      const registry = new WeakMap();
      const settings = { inner: [Promise.resolve()] };
      const helper = () => settings;
      const native = new Intl.Collator().compare;
      const secretive = new (class Vault {
        #key = 1;
        open = () => this.#key;
      })();
      let total = 0;
      for (const [fn, pattern] of [
        [() => registry, /"registry".*WeakMap.*Create it inside the function/],
        [() => helper(), /"settings\.inner\[0\]" \(used by helper\).*promise/],
        [() => native(), /"native".*native function/],
        [() => secretive, /"secretive".*#key/],
        [() => total++, /"total".*write would be lost/],
        [
          {
            make() {
              return () => this;
            },
          }.make(),
          /`this`/,
        ],
      ]) {
        await assert.rejects(async () => call(fn), { name: "TypeError", message: pattern });
      }
      await assert.rejects(async () => call(() => {}, 1, { socket: process.stdin }), /\.socket of argument 2/);
      await assert.rejects(async () => call(() => new WeakSet()), /the result back.*WeakSet/);
      assert.equal(total, 0);
    });

    test("an error keeps its class, fields, cause and line", async () => {
      const line = Number(/:(\d+):\d+\)?$/m.exec(new Error().stack)[1]) + 2;
      const error = await call(() => {
        throw Object.assign(new RowError("bad row", { cause: new SyntaxError("why") }), {
          row: 17,
          odd: new WeakMap(),
        });
      }).catch((thrown) => thrown);
      assert.ok(error instanceof RowError && error.cause instanceof SyntaxError);
      assert.deepEqual([error.message, error.row, typeof error.odd], ["bad row", 17, "string"]);
      assert.match(error.stack, new RegExp(`contract\\.js:${line}:29`));
      await assert.rejects(async () => call(() => fs.readFileSync("/no/such")), { code: "ENOENT" });
      await assert.rejects(async () => call(() => Promise.reject(new TimeoutError("late"))), TimeoutError);
      assert.deepEqual(await call(() => Promise.reject({ plain: 1 })).catch((thrown) => thrown), { plain: 1 });
    });

    test("a gentle cancellation lets the work clean up", async () => {
      const waits = [
        () => sleep(1e6),
        () => new Promise((_, reject) => currentSignal().addEventListener("abort", reject)),
      ];
      if (hasOwnThread)
        waits.push(() => {
          for (;;) checkpoint();
        });
      for (const wait of waits) {
        const [{ path: start, made }, { path: end }] = [marker(), marker()];
        const pending = call(async () => {
          try {
            fs.writeFileSync(start, "");
            await wait();
          } finally {
            await new Promise((resolve) => setTimeout(resolve, 5));
            fs.writeFileSync(end, "");
          }
        });
        await made();
        await pending.cancelWait("enough");
        assert.ok(fs.existsSync(end));
        assert.throws(() => pending.result(), PendingCancelled);
      }
    });

    test("cancelling waiting calls strands none", async () => {
      const calls = Array.from({ length: 40 }, (_, i) => call((n) => n, i));
      for (const pending of calls.filter((_, i) => i % 2)) pending.cancel();
      await caller.wait(calls);
      assert.deepEqual(
        calls.filter(({ cancelled }) => !cancelled).map((pending) => pending.result()),
        Array.from({ length: 20 }, (_, i) => 2 * i),
      );
    });

    test("the work can use the pool", async () => {
      assert.equal(await call((n) => caller.toThread(() => n + unit()), 1), 3);
    });

    test(sharesMemory ? "shared memory stays shared" : "shared memory is refused", async () => {
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const pending = call(() => Atomics.add(counter, 0, 5));
      if (sharesMemory) assert.deepEqual([await pending, counter[0]], [0, 5]);
      else await assert.rejects(async () => pending, /"counter".*shared memory/);
    });

    if (!hasOwnThread) return;

    test("work that ignores its cancellation is ended, and the next call runs", async () => {
      const { path, made } = marker();
      const pending = call(() => {
        fs.writeFileSync(path, "");
        for (;;);
      });
      await made();
      await pending.cancelWait();
      assert.equal(await call(() => 5), 5);
    });

    test("a thread that exits or crashes fails only its own call", async (t) => {
      t.after(caller.pool.onCrash(() => {}));
      await assert.rejects(async () => call(() => process.exit(3)), {
        name: "ThreadError",
        message: /exited with code 3/,
      });
      const crash = () =>
        new Promise(() =>
          setTimeout(() => {
            throw new Error("in a timer");
          }),
        );
      await assert.rejects(async () => call(crash), { name: "ThreadError", message: /crashed: in a timer/ });
      assert.equal(await call(() => 5), 5);
    });
  });
}
