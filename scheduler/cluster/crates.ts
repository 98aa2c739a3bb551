import { hash } from "node:crypto";
import type { Redis } from "ioredis";
import { BoundedMap } from "../core/bounded-map.ts";
import { sharedCrate } from "../travel/crate.ts";
import { Shelf } from "../travel/shelf.ts";
import type { JobBody, Wire } from "./wire.ts";

// A large value goes into Redis once, however many jobs use it, and each worker fetches it once.

/** While jobs need it. Only a client that dies leaves it for so long. */
const NEEDED_S = 86_400;
/** After that, in case more jobs come. */
const SPARE_S = 30;

const hashes = new BoundedMap<string, string>(1000);

/** A client's crates in Redis. */
export class Uploads {
  readonly #redis: Redis;
  readonly #wire: Wire;
  readonly #needed = new Map<string, { jobs: number; stored: Promise<unknown> }>();

  constructor(redis: Redis, wire: Wire) {
    this.#redis = redis;
    this.#wire = wire;
  }

  /** Resolves when they are all there. Call `release` when the job is over, whatever came of this. */
  async hold(crates: ReadonlyMap<string, Uint8Array>): Promise<Record<string, string>> {
    const held = Array.from(crates, ([id, crate]) => {
      const upload = this.#needed.get(id) ?? { jobs: 0, stored: this.#store(id, crate) };
      upload.jobs++;
      this.#needed.set(id, upload);
      return upload.stored;
    });
    await Promise.all(held);
    return Object.fromEntries(
      Array.from(crates, ([id, crate]) => [id, hashes.obtain(id, () => hash("sha256", crate))]),
    );
  }

  /** `payloadCrate` is of no use to any other job. */
  release(crates: ReadonlyMap<string, Uint8Array>, payloadCrate: string | undefined): void {
    for (const id of crates.keys()) {
      const upload = this.#needed.get(id)!;
      if (--upload.jobs > 0) continue;
      this.#needed.delete(id);
      const spare = (): unknown =>
        this.#needed.has(id) || this.#redis.expire(this.#wire.crate(id), id === payloadCrate ? 0 : SPARE_S);
      upload.stored.then(spare).catch(() => {});
    }
  }

  async #store(id: string, crate: Uint8Array): Promise<void> {
    const key = this.#wire.crate(id);
    const isThere = (await this.#redis.expire(key, NEEDED_S)) === 1;
    if (!isThere) await this.#redis.set(key, Buffer.from(crate), "EX", NEEDED_S);
  }
}

interface Download {
  digest: string;
  size: number;
  crate: Promise<Uint8Array>;
}

/** A worker's crates. */
export class Downloads {
  readonly #redis: Redis;
  readonly #wire: Wire;
  readonly #shelf = new Shelf<Download>();

  constructor(redis: Redis, wire: Wire) {
    this.#redis = redis;
    this.#wire = wire;
  }

  async fetch(wanted: JobBody["crates"] = {}): Promise<Map<string, Uint8Array>> {
    const downloads = Object.entries(wanted).map(([id, digest]) => {
      const [kept] = this.#shelf.filter((each) => each.digest === digest);
      return [id, kept ?? this.#begin(id, digest)] as const;
    });
    if (downloads.length > 0) this.#shelf.keep(downloads.map(([, download]) => download));
    return new Map(await Promise.all(downloads.map(async ([id, { crate }]) => [id, await crate] as const)));
  }

  #begin(id: string, digest: string): Download {
    const check = (bytes: Buffer | null): Uint8Array => {
      if (!bytes) throw new Error("A large value of the job is gone from Redis, which may be short of memory");
      // The job's signature covers the hash, and so the crate.
      if (hash("sha256", bytes) !== digest) throw new Error("A large value of the job has been altered in Redis");
      download.size = bytes.length;
      return sharedCrate(bytes);
    };
    const download: Download = { digest, size: 0, crate: this.#redis.getBuffer(this.#wire.crate(id)).then(check) };
    download.crate.catch(() => this.#shelf.remove(download));
    return download;
  }
}
