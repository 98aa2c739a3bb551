import { registerModule } from "../scheduler/travel/origins.ts";
import { comms } from "./comms/comm.ts";
import { display } from "./display/display.ts";
import { html } from "./display/html.ts";
import { progress } from "./display/progress.ts";
import "./display/results.ts";
import { magics } from "./magics/table.ts";
import { confirm, input, prompt } from "./output/input.ts";

export * from "../scheduler/index.ts";
export type { Comm, CommData, CommMessage, CommSendOptions } from "./comms/comm.ts";
export type { ImageOptions } from "./display/converters.ts";
export type { Display } from "./display/display.ts";
export type { DisplayHandle } from "./display/handle.ts";
export type { Html } from "./display/html.ts";
export type { ProgressOptions } from "./display/progress.ts";
export type { TableOptions } from "./display/table.ts";
export type { Magic, MagicContext } from "./magics/table.ts";
export type { InputOptions } from "./output/input.ts";
export { comms, confirm, display, html, input, magics, progress, prompt };

// A function that uses these on another thread gets that thread's own.
const origin = { from: "own", specifier: "index" } as const;
registerModule({ confirm, display, html, input, progress, prompt }, { ...origin, path: [] });
for (const [name, holder] of Object.entries({ comms, magics })) registerModule(holder, { ...origin, path: [name] });
for (const [name, method] of Object.entries(display)) registerModule(method, { ...origin, path: ["display", name] });
