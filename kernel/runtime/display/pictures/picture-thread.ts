import { workerData, type MessagePort } from "node:worker_threads";
import { part } from "../../../../scheduler/basics.ts";
import type { Drawing, Painted } from "./messages.ts";
import { rasterise } from "./rasterise.ts";
import { svgOfSpec } from "./vega.ts";

const figures = part(() => import("./figure.ts"));
const port = workerData as MessagePort;

async function paint({ kind, text }: Drawing): Promise<Painted> {
  try {
    if (kind !== "markup") return await rasterise(await svgOfSpec(JSON.parse(text) as object, kind));
    return await rasterise(text.startsWith("<figure") ? figures.load().svgOfFigure(text) : text);
  } catch (error) {
    const { name, message = String(error) } = Object(error) as Partial<Error>;
    return { problem: message.slice(0, 300), isFatal: name === "RuntimeError" };
  }
}

port.on("message", (drawing: Drawing) => void paint(drawing).then((painted) => port.postMessage(painted)));
