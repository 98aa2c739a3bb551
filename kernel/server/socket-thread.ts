import { parentPort } from "node:worker_threads";
import { part } from "../../scheduler/basics.ts";
import { withCodeCache } from "../common/code-cache.ts";

const server = part(() => import("./start-server.ts"));

const { startServer } = withCodeCache(server.load);
parentPort!.once("message", startServer).postMessage("loaded");
