import { DefaultDeserializer, serialize } from "node:v8";
import { packResult } from "../travel/pack.ts";
import type { Recipe } from "../travel/parcel.ts";

type View = NodeJS.ArrayBufferView;
const readView = Reflect.get(DefaultDeserializer.prototype, "_readHostObject") as (this: object) => View;

/** Node's own gives each typed array as a view of all the bytes that it reads. */
class OwnBuffers extends DefaultDeserializer {
  _readHostObject(): View {
    const view = readView.call(this);
    const buffer = view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
    return Buffer.isBuffer(view) ? Buffer.from(buffer) : (Reflect.construct(view.constructor, [buffer]) as View);
  }
}

/** Whether structured clone would bring back something other than it was given. */
function wouldChange(recipe: Recipe): boolean {
  if (recipe.kind === "origin") return recipe.origin.from !== "global";
  if (recipe.kind !== "object") return true;
  const losesProperties = recipe.base !== "object" && recipe.base !== "array";
  return recipe.properties.some(
    (property) => !("value" in property) || (losesProperties && (property.enumerable || recipe.base === "clone")),
  );
}

/** Throws if the bytes would not give the value back. */
export function bytesOfResult(value: unknown): Buffer {
  if (packResult(value, undefined, [], true).parcel.recipes.some(wouldChange)) {
    throw new TypeError(
      "it holds a function, an instance of a class or an added property, and only structured-clone data is kept",
    );
  }
  return serialize(value);
}

export function resultOf(bytes: Buffer): unknown {
  const deserializer = new OwnBuffers(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}
