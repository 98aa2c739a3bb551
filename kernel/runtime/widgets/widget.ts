import { inspect } from "node:util";
import { checkFunction, invalid } from "../../../scheduler/basics.ts";
import { cancellable, currentContext, reportingErrors, runInContext } from "../../../scheduler/embedding.ts";
import { comms, type Comm, type CommData, type CommMessage, type CommSendOptions } from "../comms/comm.ts";
import { Listeners } from "../comms/listeners.ts";
import { displaySymbol } from "../display/html.ts";
import { dateOf, deserialise, serialise, wireDateOf, type Serialised, type WireDate } from "./serialise.ts";

/** Which model and view the front end makes for a widget. */
export interface WidgetKind {
  model: string;
  view: string | null;
  module: string;
  version: string;
  /** The keys whose values are dates, which the front end wants as year, month and date. @internal */
  dateKeys?: string[];
  /** A key that is neither sent back to the front end nor shown as text. @internal */
  privateKey?: string;
}

export interface WidgetChange<Value> {
  value: Value;
  previous: Value;
}

const PROTOCOL_VERSION = "2.1.0";
const widgets = new Map<string, Widget<object>>();
let answersReloads = false;

function pack(state: object): Serialised {
  return serialise(state, (value) => (value instanceof Widget ? value.id : undefined));
}

/** A browser that has reloaded asks for the state of all widgets at once. */
function answerReloads(): void {
  answersReloads = true;
  comms.register("jupyter.widget.control", (comm) =>
    comm.onMessage(({ data }) => {
      if (data.method !== "request_states") return;
      const entries = [...widgets].map(([id, { kind, fullState: state }]) => [
        id,
        { model_name: kind.model, model_module: kind.module, model_module_version: kind.version, state },
      ]);
      const { state: states, buffer_paths, buffers } = pack(Object.fromEntries(entries) as object);
      comm.send({ method: "update_states", states, buffer_paths }, { buffers });
    }),
  );
}

/** Has a listener print under the cell that added it. Under the front end's message, nobody would see it. */
function inThisCell<Event>(listener: (event: Event) => unknown): (event: Event) => void {
  checkFunction("listener", listener);
  const { carried } = currentContext();
  return (event) =>
    runInContext({ ...currentContext(), carried }, () =>
      reportingErrors("Error in a widget's listener", () => listener(event)),
    );
}

/** State that is kept the same here and in the front end, by the ipywidgets 8 protocol. */
export class Widget<State extends object> {
  /** @internal */
  readonly kind: WidgetKind;
  readonly #state: State;
  readonly #comm: Comm;
  readonly #changes = new Listeners<{ key: unknown } & WidgetChange<unknown>>("a widget's listener");
  readonly #messages = new Listeners<{ content: CommData; buffers: Uint8Array[] }>("a widget's listener");

  constructor(kind: WidgetKind, state: State) {
    this.kind = kind;
    this.#state = { ...state };
    const { buffers, ...data } = pack(this.fullState);
    this.#comm = comms.open("jupyter.widget", data, { metadata: { version: PROTOCOL_VERSION }, buffers });
    this.#comm.onMessage((message) => this.#receive(message));
    this.#comm.onClose(() => widgets.delete(this.id));
    widgets.set(this.id, this);
    if (!answersReloads) answerReloads();
  }

  get id(): string {
    return this.#comm.id;
  }

  /** @internal */
  get fullState(): object {
    const { model, view, module, version } = this.kind;
    const names = { _model_name: model, _model_module: module, _model_module_version: version };
    return {
      ...this.#toWire(this.#state),
      ...names,
      _view_name: view,
      _view_module: module,
      _view_module_version: version,
    };
  }

  get<Key extends keyof State>(key: Key): State[Key] {
    return this.#state[key];
  }

  /** Changes several keys in one message. */
  set(changes: Partial<State>): void {
    const entries = Object.entries(changes).filter(([key, value]) => !isSame(Reflect.get(this.#state, key), value));
    if (entries.length === 0) return;
    const changed = Object.fromEntries(entries);
    this.#send("update", changed);
    this.#apply(changed);
  }

  /** Hears of each change of `key`, from either side. Returns the function that ends this. */
  observe<Key extends keyof State>(key: Key, listener: (change: WidgetChange<State[Key]>) => unknown): () => void {
    if (!(key in this.#state)) throw invalid("key", `one of ${Object.keys(this.#state).join(", ")}`, key);
    const call = inThisCell(listener);
    return this.#changes.add(
      ({ key: changed, ...change }) => changed === key && call(change as WidgetChange<State[Key]>),
    );
  }

  /** Resolves with the next value of `key`. */
  changed<Key extends keyof State = "value" & keyof State>(key = "value" as Key): Promise<State[Key]> {
    return this.next((resolve) => this.observe(key, ({ value }) => resolve(value)));
  }

  /** Sends a custom message to the widget's views. */
  send(content: CommData, buffers?: CommSendOptions["buffers"]): void {
    this.#comm.send({ method: "custom", content }, { buffers });
  }

  /** Hears of custom messages from the views. Returns the function that ends this. */
  onMessage(listener: (message: { content: CommData; buffers: Uint8Array[] }) => unknown): () => void {
    return this.#messages.add(inThisCell(listener));
  }

  /** Removes the widget's views, and forgets it. */
  close(): void {
    this.#comm.close();
  }

  [displaySymbol](): Record<string, unknown> {
    return { "application/vnd.jupyter.widget-view+json": { model_id: this.id, version_major: 2, version_minor: 0 } };
  }

  /** Waits for one event. The wait can be interrupted, and fails if the widget is closed. @internal */
  next<T>(listen: (resolve: (value: T) => void) => () => void): Promise<T> {
    return cancellable<T>((resolve, reject) => {
      const closed = (): void => reject(new Error("The widget was closed"));
      if (this.#comm.closed) closed();
      const removers = [listen(resolve), this.#comm.onClose(closed)];
      return () => removers.forEach((remove) => remove());
    });
  }

  /** @internal */
  [inspect.custom](): string {
    const shown = Object.entries(this.#state).filter(
      ([key, value]) => /^(value|description|children)$/.test(key) && value !== "" && key !== this.kind.privateKey,
    );
    return `${this.constructor.name} ${inspect(Object.fromEntries(shown), { breakLength: Infinity })}`;
  }

  #toWire(state: object): object {
    const dates = Object.entries(state).filter(
      ([key, value]) => this.kind.dateKeys?.includes(key) && value instanceof Date,
    );
    return { ...state, ...Object.fromEntries(dates.map(([key, date]) => [key, wireDateOf(date as Date)])) };
  }

  #send(method: "update" | "echo_update", state: object): void {
    const { buffers, ...data } = pack(this.#toWire(state));
    if (!this.#comm.closed) this.#comm.send({ method, ...data }, { buffers });
  }

  #apply(changes: Record<string, unknown>): void {
    const before = { ...this.#state } as Record<string, unknown>;
    for (const [key, value] of Object.entries(changes)) if (key !== "__proto__") Reflect.set(this.#state, key, value);
    for (const [key, value] of Object.entries(changes)) {
      if (!isSame(before[key], value)) this.#changes.emit({ key, value, previous: before[key] });
    }
  }

  #receive({ data, buffers }: CommMessage): void {
    if (data.method === "request_state") this.#send("update", this.fullState);
    else if (data.method === "custom") this.#messages.emit({ content: data.content as CommData, buffers });
    else if (data.method === "update") {
      const { state = {}, buffer_paths = [] } = data as Partial<Serialised>;
      const changes = deserialise({ state, buffer_paths, buffers }, (id) => widgets.get(id));
      // The echo tells other browsers on the same kernel.
      for (const key of this.kind.dateKeys ?? []) if (changes[key]) changes[key] = dateOf(changes[key] as WireDate);
      this.#send(
        "echo_update",
        Object.fromEntries(Object.entries(changes).filter(([key]) => key !== this.kind.privateKey)),
      );
      this.#apply(changes);
    }
  }
}

/** The same object counts as a change: it may have been altered in place. */
function isSame(a: unknown, b: unknown): boolean {
  return Object.is(a, b) && (typeof a !== "object" || a === null);
}
