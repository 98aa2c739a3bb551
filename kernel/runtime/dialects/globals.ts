import { part } from "../../../scheduler/basics.ts";
import { offer } from "../variables/shadows.ts";
import { provide } from "../variables/variables.ts";

const deno = part(() => import("./deno/index.ts"));
const ijavascript = part(() => import("./ijavascript.ts"));

export function provideDialects(): void {
  // A notebook may have installed a `Deno` of its own for packages.
  offer("Deno", () => Reflect.get(globalThis, "Deno") ?? deno.load().Deno);
  provide("$$", () => ijavascript.load().helpersOfCell());
  provide("$$done$$", () => ijavascript.load().helpersOfCell().done);
  provide("$$mimer$$", () => ijavascript.load().defaultMimer);
  provide("$$defaultMimer$$", () => ijavascript.load().defaultMimer);
  provide("$$async$$", () => ijavascript.load().isCellAsync(), {
    set: (value) => ijavascript.load().helpersOfCell().async(Boolean(value)),
  });
  for (const form of ["mime", "html", "svg", "png", "jpeg"] as const) {
    provide(`$$${form}$$`, () => undefined, {
      set: (value) =>
        ijavascript
          .load()
          .helpersOfCell()
          [form](value as never),
    });
  }
}
