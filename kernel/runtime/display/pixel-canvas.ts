import { crc32, deflateSync } from "node:zlib";
import { rgb } from "d3-color";

interface ImageData {
  width: number;
  height: number;
  data: Uint8ClampedArray;
}

const SIGNATURE = Buffer.from("89504e470d0a1a0a", "hex");
/** Eight bits each of red, green, blue and alpha. */
const PIXEL_FORMAT = [8, 6, 0, 0, 0];

function bigEndian(number: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(number);
  return bytes;
}

function chunk(name: string, ...parts: Uint8Array[]): Buffer {
  const body = Buffer.concat([Buffer.from(name), ...parts]);
  return Buffer.concat([bigEndian(body.length - name.length), body, bigEndian(crc32(body))]);
}

function toPng({ width, height, data }: ImageData): Buffer {
  // Each line begins with the number of its filter, which is none.
  const lines = Buffer.alloc(height * (width * 4 + 1));
  for (let y = 0; y < height; y++)
    lines.set(data.subarray(y * width * 4, (y + 1) * width * 4), y * (width * 4 + 1) + 1);
  const header = chunk("IHDR", bigEndian(width), bigEndian(height), Buffer.from(PIXEL_FORMAT));
  return Buffer.concat([SIGNATURE, header, chunk("IDAT", deflateSync(lines)), chunk("IEND")]);
}

/** As much of a canvas as Plot's colour ramps and rasters use. It is its own context. */
export class PixelCanvas {
  width = 300;
  height = 150;
  fillStyle = "black";
  globalAlpha = 1;
  #image: ImageData | undefined;

  get #pixels(): ImageData {
    return (this.#image ??= this.createImageData(this.width, this.height));
  }

  getContext(): this {
    return this;
  }

  createImageData(width: number, height: number): ImageData {
    return { width, height, data: new Uint8ClampedArray(width * height * 4) };
  }

  getImageData(): ImageData {
    return { ...this.#pixels, data: this.#pixels.data.slice() };
  }

  putImageData(image: ImageData): void {
    this.#image = image;
  }

  clearRect(): void {
    this.#image = undefined;
  }

  fillRect(left: number, top: number, width: number, height: number): void {
    const { r, g, b, opacity } = rgb(this.fillStyle === "currentColor" ? "black" : this.fillStyle);
    if (Number.isNaN(opacity))
      throw new TypeError(`Outside a browser, a ramp or a raster cannot have the colour ${this.fillStyle}`);
    const pixel = [r, g, b, opacity * this.globalAlpha * 255];
    for (let y = top; y < top + height; y++)
      for (let x = left; x < left + width; x++) this.#pixels.data.set(pixel, (y * this.width + x) * 4);
  }

  toDataURL(): string {
    return `data:image/png;base64,${toPng(this.#pixels).toString("base64")}`;
  }
}
