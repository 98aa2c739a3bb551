import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { initWasm, Resvg } from "@resvg/resvg-wasm";
import { buildFolder, load } from "../../../../scheduler/basics.ts";
import type { Picture } from "./messages.ts";

// resvg as WebAssembly can open no file, can be stopped, and cannot crash the process.

/** For screens of high density. */
const SCALE = 2;
const MOST_PIXELS = 4096;
/** It has the measures of Arial, which chart libraries plan for. A machine may have no fonts at all. */
const FONT = "Arimo";
const BEYOND_FONT = /[^\p{Script=Latin}\p{Script=Greek}\p{Script=Cyrillic}\p{Script=Hebrew}\s -\u22ff]/gu;
/** Where there is no fontconfig to ask. */
const WIDE_FONTS = ["/System/Library/Fonts/Supplemental/Arial Unicode.ttf", "C:\\Windows\\Fonts\\msyh.ttc"];

const ready = initWasm(readFileSync(load.resolve("@resvg/resvg-wasm/index_bg.wasm")));
const ownFonts = ["regular", "bold"].map((weight) => readFileSync(join(buildFolder, "assets", `${weight}.ttf`)));

function systemFontFor(letter: string): string | undefined {
  try {
    const pattern = `:charset=${letter.codePointAt(0)!.toString(16)}`;
    return execFileSync("fc-match", ["--format=%{file}", pattern], { encoding: "utf8", stdio: "pipe" }) || undefined;
  } catch {
    return WIDE_FONTS.find(existsSync);
  }
}

/** One letter of each block stands for the others. */
function fontsFor(svg: string): Buffer[] {
  const letters = new Map(Array.from(svg.matchAll(BEYOND_FONT), ([letter]) => [letter.codePointAt(0)! >> 12, letter]));
  const files = new Set([...letters.values()].flatMap((letter) => systemFontFor(letter) ?? []));
  return [...ownFonts, ...Array.from(files, (file) => readFileSync(file))];
}

export async function rasterise(svg: string): Promise<Picture> {
  await ready;
  const families = { defaultFontFamily: FONT, sansSerifFamily: FONT, serifFamily: FONT, monospaceFamily: FONT };
  const measured = new Resvg(svg, { font: { fontBuffers: [] } });
  const { width, height } = measured;
  measured.free();
  const fitTo = { mode: "zoom", value: Math.min(SCALE, MOST_PIXELS / Math.max(width, height)) } as const;
  const drawing = new Resvg(svg, { background: "white", fitTo, font: { ...families, fontBuffers: fontsFor(svg) } });
  const image = drawing.render();
  const png = Buffer.from(image.asPng()).toString("base64");
  image.free();
  drawing.free();
  return { png, width: Math.round(width), height: Math.round(height) };
}
