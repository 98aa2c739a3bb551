import { registerModule } from "../scheduler/travel/origins.ts";
import { comms } from "./runtime/comms/comm.ts";
import { display } from "./runtime/display/display.ts";
import { html } from "./runtime/display/html.ts";
import { progress } from "./runtime/display/progress.ts";
import "./runtime/display/results.ts";
import { magics } from "./runtime/magics/table.ts";
import { confirm, input, prompt } from "./runtime/output/input.ts";

export * from "../scheduler/index.ts";
export type { Comm, CommData, CommMessage, CommSendOptions } from "./runtime/comms/comm.ts";
export type { ImageOptions } from "./runtime/display/converters.ts";
export type { Display } from "./runtime/display/display.ts";
export type { DisplayHandle } from "./runtime/display/handle.ts";
export type { Html } from "./runtime/display/html.ts";
export type { ProgressOptions } from "./runtime/display/progress.ts";
export type { TableOptions } from "./runtime/display/table.ts";
export type { Magic, MagicContext } from "./runtime/magics/table.ts";
export type { InputOptions } from "./runtime/output/input.ts";
export { comms, confirm, display, html, input, magics, progress, prompt };

// A function that uses these on another thread gets that thread's own.
const origin = { from: "own", specifier: "index" } as const;
registerModule({ confirm, display, html, input, progress, prompt }, { ...origin, path: [] });
for (const [name, holder] of Object.entries({ comms, magics })) registerModule(holder, { ...origin, path: [name] });
for (const [name, method] of Object.entries(display)) registerModule(method, { ...origin, path: ["display", name] });
