import { parentPort } from "node:worker_threads";
import { startThread } from "./worker.ts";

parentPort?.once("message", startThread);
