import type { Broadcasts, JsonObject } from "../../../../protocol/messages.ts";
import { invalid } from "../../../../scheduler/basics.ts";
import { checkedBundle, toJson } from "../../display/bundles.ts";
import { converters } from "../../display/converters.ts";
import { formatValue } from "../../display/format.ts";
import { DisplayHandle } from "../../display/handle.ts";
import { displaySymbol } from "../../display/html.ts";
import { slowDisplays } from "../../display/result.ts";
import { print, publish } from "../../output/publish.ts";
import { currentRequest } from "../../thread/current.ts";

export type MediaBundle = Record<string, unknown>;

export interface Displayable {
  [displaySymbol](): MediaBundle | Promise<MediaBundle>;
}

export interface DisplayOptions {
  /** Whether the value is a MIME bundle. */
  raw?: boolean;
  /** Whether it takes the place of the output with that `display_id`. */
  update?: boolean;
  display_id?: string;
}

function displayable(bundle: MediaBundle, text: string): Displayable {
  return { [displaySymbol]: () => ({ "text/plain": text, ...bundle }) };
}

/** As in Deno, and unlike our own `html`, the values are put in as they are. */
function tagFor(mime: string) {
  return (strings: TemplateStringsArray, ...values: unknown[]): Displayable => {
    const text = strings
      .map((each, index) => each + (values[index] === undefined ? "" : String(values[index] as string)))
      .join("");
    return displayable(mime === "image/svg+xml" ? converters.svg(text).data : { [mime]: text }, text);
  };
}

async function display(value: unknown, { raw, update, display_id: id }: DisplayOptions = {}): Promise<void> {
  if (update && id === undefined) throw new TypeError("To update an output, give its display_id");
  const isBundle = raw && typeof value === "object" && value !== null && !Array.isArray(value);
  new DisplayHandle(isBundle ? "raw" : "value", undefined, id).send(
    update ? "update_display_data" : "display_data",
    value,
  );
  await slowDisplays.get(currentRequest());
}

async function broadcast(
  type: string,
  content: Record<string, unknown>,
  { metadata, buffers }: { metadata?: object; buffers?: Uint8Array[] } = {},
): Promise<void> {
  // Clients go by these to tell when a cell is over.
  if (typeof type !== "string" || /^status$|_(reply|request)$/.test(type))
    throw invalid("The type of a broadcast", "that of an output or a comm's message", type);
  const { name, text } = content as Broadcasts["stream"];
  if (type === "stream") return print(name === "stderr" ? name : "stdout", String(text));
  const isDisplay = /^((update_)?display_data|execute_result)$/.test(type);
  const count = type === "execute_result" && { execution_count: currentRequest().about?.executionCount ?? 0 };
  const whole = isDisplay ? { metadata: {}, ...count, ...content, data: checkedBundle(content.data) } : content;
  publish(type as "comm_msg", toJson(whole) as never, {
    metadata: metadata && (toJson(metadata) as JsonObject),
    buffers,
  });
}

export const jupyter = {
  $display: displaySymbol as typeof displaySymbol,
  display,
  broadcast,
  format: async (value: unknown): Promise<MediaBundle> => (await formatValue(value)).data,
  md: tagFor("text/markdown"),
  html: tagFor("text/html"),
  svg: tagFor("image/svg+xml"),
  image: (source: string | URL | Uint8Array): Displayable => displayable(converters.image(source).data, ""),
};
