import { inspect } from "node:util";
import { v4 as uuid } from "uuid";
import type { DisplayContent } from "../../../protocol/messages.ts";
import { report } from "../../../scheduler/embedding.ts";
import { publish } from "../output/publish.ts";
import { attached, currentRequest } from "../thread/current.ts";
import { converters } from "./converters.ts";
import { slowDisplays } from "./result.ts";
import { sendWithPicture } from "./with-picture.ts";

/** @internal */
export type Form = keyof typeof converters;

/** An output that can be replaced, from any later cell or thread. */
export class DisplayHandle<Value = unknown> {
  readonly id: string;
  // Not private, so that a handle can be sent to a thread.
  /** @internal */
  readonly form: Form;
  /** @internal */
  readonly options: object | undefined;

  /** @internal */
  constructor(form: Form, options?: object, id: string = uuid()) {
    this.id = id;
    this.form = form;
    this.options = options;
  }

  /** Shows `value` in place of what was there, in the same form. */
  update(value: Value): void {
    this.send("update_display_data", value);
  }

  /** @internal */
  send(type: "display_data" | "update_display_data", value: unknown): this {
    const convert: (value: unknown, options?: object) => DisplayContent | Promise<DisplayContent> =
      converters[this.form];
    const content = convert(value, this.options);
    const send = (ready: DisplayContent, isAgain = false): void =>
      publish(isAgain ? "update_display_data" : type, { ...ready, transient: { display_id: this.id } });
    const emit = (ready: DisplayContent): void => {
      if (!attached()) console.log(ready.data["text/plain"]);
      else if (this.form === "raw") send(ready);
      else sendWithPicture(this.id, ready, send);
    };
    const request = currentRequest();
    const before = slowDisplays.get(request);
    if (!before && !(content instanceof Promise)) return (emit(content), this);
    // Displays keep their order, so this one waits for any that waits for an async hook.
    const sent: Promise<void> = Promise.all([content, before])
      .then(([ready]) => emit(ready))
      .catch((error: unknown) => report(error, "A display failed"))
      .finally(() => {
        if (slowDisplays.get(request) === sent) slowDisplays.delete(request);
      });
    slowDisplays.set(request, sent);
    return this;
  }

  /** @internal */
  [inspect.custom](): string {
    return `DisplayHandle { id: '${this.id}' }`;
  }
}
