import { part, type Part } from "../../../scheduler/basics.ts";
import { registerOwn } from "../../../scheduler/embedding.ts";
import { comms } from "../comms/comm.ts";
import { display } from "../display/display.ts";
import { html } from "../display/html.ts";
import { progress } from "../display/progress.ts";
import "../display/results.ts";
import { magics } from "../magics/table.ts";
import { confirm, input, prompt } from "../output/input.ts";
import { currentCell } from "../thread/current.ts";

// The public functions that the kernel adds to the scheduler's. One that is used on another thread is that thread's
// own.

export { comms, confirm, currentCell, display, html, input, magics, progress, prompt };

const self: Part = part(() => import("./api.ts"));
registerOwn({ confirm, currentCell, display, html, input, progress, prompt }, self);
for (const [name, holder] of Object.entries({ comms, magics })) registerOwn(holder, self, [name]);
for (const [name, method] of Object.entries(display)) registerOwn(method, self, ["display", name]);
