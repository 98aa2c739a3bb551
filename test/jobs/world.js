// What the jobs work against, all on loopback: a web server that counts what it is asked, and PostgreSQL.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { WebSocketServer } from "ws";
import { Kernel } from "../support/kernel.js";
import { freePorts, temporaryFolder, until } from "../support/machine.js";
import { OWN_FILES, PRELUDE } from "./jobs.js";

const COMPLETION = { choices: [{ index: 0, delta: { content: "x" }, message: { content: "x" } }] };
const NOBODY = 65534;

/** `served` counts requests and streamed chunks, but for those of bystanders. */
export async function startWebServer() {
  const web = { served: 0 };
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, "http://localhost");
    const count = () => (web.served += Number(pathname !== "/bystander"));
    request.resume();
    count();
    if (pathname === "/failing") return void response.writeHead(500).end();
    if (!pathname.startsWith("/stream")) {
      response.setHeader("content-type", "application/json");
      return void setTimeout(() => response.end(JSON.stringify(COMPLETION)), 10);
    }
    let left = Number(searchParams.get("n") ?? pathname.split("/")[2]);
    const timer = setInterval(() => {
      count();
      response.write(`data: ${JSON.stringify(COMPLETION)}\n\n`);
      if (--left <= 0) response.end();
    }, 10);
    response.on("close", () => clearInterval(timer));
  });
  const feeds = new WebSocketServer({ server }).on("connection", (feed) => {
    const timer = setInterval(() => feed.send("news"), 10);
    feed.on("close", () => clearInterval(timer)).on("error", () => {});
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  web.url = `http://127.0.0.1:${server.address().port}`;
  web.close = () => {
    for (const feed of feeds.clients) feed.terminate();
    server.close().closeAllConnections();
  };
  return web;
}

export async function startPostgres() {
  const versions = existsSync("/usr/lib/postgresql") ? readdirSync("/usr/lib/postgresql") : [];
  const program = (name) => (versions.length > 0 ? `/usr/lib/postgresql/${versions.at(-1)}/bin/${name}` : name);
  const folder = mkdtempSync(join(tmpdir(), "ank-pg-"));
  const data = join(folder, "data");
  // It refuses to run as root.
  const options = { cwd: folder, ...(process.getuid?.() === 0 && { uid: NOBODY, gid: NOBODY }) };
  chmodSync(folder, 0o777);
  execFileSync(program("initdb"), ["-D", data, "-U", "test", "-A", "trust", "--no-sync"], options);
  const [port] = await freePorts(1);
  const server = spawn(program("postgres"), ["-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"], options);
  let log = "";
  server.stderr.on("data", (text) => (log = (log + text).slice(-2000)));
  await until(() => /ready to accept/.test(log) || (server.exitCode !== null && assert.fail(log)));
  return {
    url: `postgres://test@127.0.0.1:${port}/postgres`,
    async close() {
      server.kill("SIGQUIT");
      await once(server, "exit");
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** A kernel that has the packages, and all that the jobs share. */
export async function startJobKernel(web, postgres) {
  const folder = temporaryFolder(OWN_FILES);
  symlinkSync(join(import.meta.dirname, "node_modules"), join(folder, "node_modules"), "junction");
  const [port] = await freePorts(1);
  const kernel = await Kernel.start({ folder, env: { NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" } });
  kernel.keepsAll = false;
  await kernel.ok(`const U = "${web.url}", DATABASE = "${postgres.url}", PORT = ${port}\n${PRELUDE}`);
  return kernel;
}
