import { RUNTIME } from "../../../scheduler/basics.ts";

// Observable Plot takes `window.document` unless it is handed another, in each of its many ways to begin a chart. That
// one default is changed as it loads.

const PLOT_FILE = /[\\/]@observablehq[\\/]plot[\\/](src[\\/]context|dist[\\/]plot[.\w]*)\.js$/;
const NO_DOCUMENT = /(window\.document\s*:\s*)(undefined|void 0)/;

export function isOfPlot(file: string): boolean {
  return PLOT_FILE.test(file);
}

export function withOwnDocument(source: string): string {
  return source.replace(NO_DOCUMENT, `$1globalThis.${RUNTIME}?.document()`);
}
