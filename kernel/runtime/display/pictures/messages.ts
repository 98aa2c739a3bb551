export interface Drawing {
  kind: "vega" | "vegaLite" | "markup";
  /** A spec as JSON, an SVG, or a `<figure>` that holds some. */
  text: string;
}

export interface Picture {
  /** In base64. */
  png: string;
  /** In CSS pixels. */
  width: number;
  height: number;
}

export type Painted = Picture | { problem: string; isFatal?: boolean };
