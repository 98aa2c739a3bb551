import { parentPort, workerData } from "node:worker_threads";
import type { AssistAnswer, AssistCall } from "../common/assist-messages.ts";
import { Answers } from "./answers.ts";

const answers = new Answers((workerData as { folder: string }).folder);

parentPort?.on("message", ({ id, method, args }: AssistCall) => {
  let answer: AssistAnswer;
  try {
    answer = { id, result: (answers[method] as (...args: unknown[]) => unknown)(...args) };
  } catch (error) {
    answer = { id, error: String((error as Error).stack) };
  }
  parentPort?.postMessage(answer);
});
