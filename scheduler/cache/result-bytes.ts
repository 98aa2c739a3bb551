import { DefaultDeserializer, serialize } from "node:v8";
import { isObject } from "../travel/origins.ts";
import { surveyResult } from "../travel/pack.ts";
import type { Recipe } from "../travel/parcel.ts";

type View = NodeJS.ArrayBufferView;
const readView = Reflect.get(DefaultDeserializer.prototype, "_readHostObject") as (this: object) => View;

/** Structured clone gives every object a prototype. This byte leads a value that comes with those that had none. */
const WITH_BARE_OBJECTS = Buffer.from("N");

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
  const { parcel, unusual } = surveyResult(value);
  if (parcel.recipes.some(wouldChange)) {
    throw new TypeError(
      "it holds a function, an instance of a class or an added property, and only structured-clone data is kept",
    );
  }
  const bare = [...unusual].filter((each) => isObject(each) && Object.getPrototypeOf(each) === null);
  return bare.length === 0 ? serialize(value) : Buffer.concat([WITH_BARE_OBJECTS, serialize([value, bare])]);
}

function deserialize(bytes: Buffer): unknown {
  const deserializer = new OwnBuffers(bytes);
  deserializer.readHeader();
  return deserializer.readValue();
}

export function resultOf(bytes: Buffer): unknown {
  if (bytes[0] !== WITH_BARE_OBJECTS[0]) return deserialize(bytes);
  const [value, bare] = deserialize(bytes.subarray(WITH_BARE_OBJECTS.length)) as [unknown, object[]];
  for (const object of bare) Object.setPrototypeOf(object, null);
  return value;
}
