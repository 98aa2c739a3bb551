import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { freePorts, temporaryFolder, until } from "./machine.js";

export async function startRedis(...options) {
  const [port] = await freePorts(1);
  const args = ["--bind", "127.0.0.1", "--port", String(port), "--save", "", "--dir", temporaryFolder(), ...options];
  const server = spawn("redis-server", args);
  let log = "";
  server.stdout.on("data", (text) => (log += text));
  await once(server, "spawn").catch((error) => assert.fail(`These tests need redis-server: ${error.message}`));
  await until(() => /Ready to accept/.test(log) || (server.exitCode !== null && assert.fail(log)));
  return { url: `redis://127.0.0.1:${port}`, server };
}
