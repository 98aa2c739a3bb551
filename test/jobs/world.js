// What the jobs work against, all on loopback: a web server that counts what it is asked.
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { WebSocketServer } from "ws";
import { Kernel } from "../support/kernel.js";
import { freePorts, temporaryFolder } from "../support/machine.js";
import { OWN_FILES, PRELUDE } from "./jobs.js";

const COMPLETION = { choices: [{ index: 0, delta: { content: "x" }, message: { content: "x" } }] };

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

export function folderWithPackages(files) {
  const folder = temporaryFolder(files);
  symlinkSync(join(import.meta.dirname, "node_modules"), join(folder, "node_modules"), "junction");
  return folder;
}

/** A kernel that has the packages, and all that the jobs share. */
export async function startJobKernel(web, postgres) {
  const folder = folderWithPackages(OWN_FILES);
  const [port] = await freePorts(1);
  const kernel = await Kernel.start({ folder, env: { NO_PROXY: "127.0.0.1", no_proxy: "127.0.0.1" } });
  kernel.keepsAll = false;
  await kernel.ok(`const U = "${web.url}", DATABASE = "${postgres.url}", PORT = ${port}\n${PRELUDE}`);
  return kernel;
}
