import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cli, freePorts, run, temporaryFolder, until } from "../support/machine.js";

const home = temporaryFolder();

/** A Jupyter that has this kernel and none of the user's settings. `npm run test:clients` puts its programs on the PATH. */
export const env = {
  ...process.env,
  NODE_TEST_CONTEXT: undefined,
  PYTHONDONTWRITEBYTECODE: "1",
  ...Object.fromEntries(
    ["JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR", "XDG_STATE_HOME"].map((name) => [
      name,
      `${home}/${name}`,
    ]),
  ),
};

export async function succeed(file, args, options) {
  const { status, stdout, stderr } = await run(file, args, { env, timeout: 240_000, ...options });
  assert.equal(status, 0, stdout + stderr);
  return stdout + stderr;
}

await succeed(process.execPath, [cli, "install"]);

/** Starts a Jupyter server on loopback. `argsFor` is given its port. */
export async function startServer(argsFor, cwd) {
  const [port] = await freePorts(1);
  const server = spawn("jupyter", argsFor(port), { cwd, env });
  const url = `http://127.0.0.1:${port}`;
  let log = "";
  for (const stream of [server.stdout, server.stderr]) stream.on("data", (text) => (log += text));
  await until(
    () => (server.exitCode === null ? fetch(`${url}/api`).catch(() => false) : assert.fail(log)),
    "server",
    90_000,
  );
  return { url, stop: () => (server.kill("SIGTERM"), once(server, "exit")) };
}
