// A Jupyter client for the tests and the benchmark. It shares no code with the kernel.
import assert from "node:assert/strict";
import { createHmac, randomUUID } from "node:crypto";
import { stripVTControlCharacters } from "node:util";
import * as zmq from "zeromq";

/** One request, and all that has named it as its parent so far. */
class Request {
  replies = [];
  iopub = [];

  constructor(header) {
    this.header = header;
  }

  get reply() {
    return this.replies[0];
  }

  get status() {
    return this.reply?.status;
  }

  get kinds() {
    return this.iopub.map(({ type, content }) => content.execution_state ?? type);
  }

  get idle() {
    return this.idles > 0;
  }

  idles = 0;

  contents(type) {
    return this.iopub.filter((message) => message.type === type).map(({ content }) => content);
  }

  stream(name) {
    const texts = this.contents("stream").filter((content) => content.name === name);
    return stripVTControlCharacters(texts.map(({ text }) => text).join(""));
  }

  get stdout() {
    return this.stream("stdout");
  }

  get stderr() {
    return this.stream("stderr");
  }

  get bundles() {
    return this.iopub
      .filter(({ type }) => /^(execute_result|display_data)$/.test(type))
      .map(({ content }) => content.data);
  }

  /** The result's text, on one line. */
  get value() {
    return this.contents("execute_result")[0]?.data["text/plain"].replace(/\s*\n\s*/g, " ");
  }

  get traceback() {
    return stripVTControlCharacters(
      this.contents("error")
        .flatMap(({ traceback }) => traceback)
        .join("\n"),
    );
  }
}

export class Client {
  requests = new Map();
  /** All that was published, if `keepsAll`. */
  published = [];
  prompts = [];
  keepsAll = true;
  #waiters = new Set();

  constructor(connection, session = randomUUID()) {
    this.session = session;
    this.connection = connection;
    const options = { linger: 0, reconnectInterval: 5, ...this.curveOptions() };
    const dealer = () => new zmq.Dealer({ ...options, routingId: this.session, sendTimeout: 0, sendHighWaterMark: 0 });
    this.sockets = {
      shell: dealer(),
      control: dealer(),
      stdin: dealer(),
      iopub: new zmq.Subscriber({ ...options, receiveHighWaterMark: 0 }),
    };
    this.sockets.iopub.subscribe();
    for (const [channel, socket] of Object.entries(this.sockets)) {
      socket.connect(this.address(channel));
      this.#read(channel, socket).catch((error) => assert.ok(socket.closed, error));
    }
  }

  curveOptions() {
    if (!this.connection.curve_publickey) return {};
    const { publicKey, secretKey } = zmq.curveKeyPair();
    return { curveServerKey: this.connection.curve_publickey, curvePublicKey: publicKey, curveSecretKey: secretKey };
  }

  address(channel) {
    const { transport, ip, [`${channel}_port`]: port } = this.connection;
    return transport === "ipc" ? `ipc://${ip}-${port}` : `tcp://${ip}:${port}`;
  }

  sign(parts) {
    const { key, signature_scheme } = this.connection;
    if (!key) return "";
    return parts.reduce((hmac, part) => hmac.update(part), createHmac(signature_scheme.slice(5), key)).digest("hex");
  }

  frames(type, content, { header: extra, metadata = {}, parent = {}, buffers = [] } = {}) {
    const header = {
      msg_id: randomUUID(),
      msg_type: type,
      session: this.session,
      username: "test",
      date: new Date().toISOString(),
      version: "5.4",
      ...extra,
    };
    const parts = [header, parent, metadata, content].map((part) => JSON.stringify(part));
    const request = new Request(header);
    this.requests.set(header.msg_id, request);
    return { request, frames: ["<IDS|MSG>", this.sign(parts), ...parts, ...buffers] };
  }

  send(type, content = {}, { channel = "shell", ...options } = {}) {
    const { request, frames } = this.frames(type, content, options);
    void this.sockets[channel].send(frames);
    return request;
  }

  async #read(channel, socket) {
    for await (const frames of socket) {
      const at = frames.findIndex((frame) => frame.toString() === "<IDS|MSG>");
      const parts = frames.slice(at + 2, at + 6);
      assert.equal(frames[at + 1].toString(), this.sign(parts), "the kernel's signature");
      const [header, parent, metadata, content] = parts.map((part) => JSON.parse(part));
      const message = { type: header.msg_type, header, parent, metadata, content, buffers: frames.slice(at + 6) };
      const request = this.requests.get(parent.msg_id);
      if (channel === "stdin") this.prompts.push(message);
      else if (channel !== "iopub") request?.replies.push(content);
      else {
        if (this.keepsAll) this.published.push(message);
        request?.iopub.push(message);
        if (request && content.execution_state === "idle") request.idles++;
      }
      for (const check of this.#waiters) check();
    }
  }

  /** Waits until a message makes `holds` true, and gives what it returned. */
  until(holds, what = String(holds), ms = Number(process.env.PATIENCE_MS ?? 30_000)) {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => (this.#waiters.delete(check), reject(new Error(`No ${what} within ${ms} ms. ${this.log ?? ""}`))),
        ms,
      );
      const check = () => {
        const found = holds();
        if (!found) return;
        clearTimeout(timer);
        this.#waiters.delete(check);
        resolve(found);
      };
      this.#waiters.add(check);
      check();
    });
  }

  async ready() {
    await this.until(() => this.published.some(({ type }) => type === "iopub_welcome"), "welcome");
    return this;
  }

  async finish(request, ms) {
    await this.until(
      () => request.reply && request.idle,
      `reply and idle for ${request.code ?? request.header.msg_type}`,
      ms,
    );
    return request;
  }

  async ask(type, content, channel = "shell") {
    return (await this.finish(this.send(type, content, { channel }))).reply;
  }

  submit(code, { header, tags, cellId, ...options } = {}) {
    const content = {
      code,
      silent: false,
      store_history: true,
      user_expressions: {},
      allow_stdin: true,
      stop_on_error: true,
      ...options,
    };
    return Object.assign(this.send("execute_request", content, { header, metadata: { tags, cellId } }), {
      code: code.slice(0, 200),
    });
  }

  run(code, options) {
    return this.finish(this.submit(code, options));
  }

  async ok(code, options) {
    const cell = await this.run(code, options);
    assert.equal(cell.status, "ok", `${code}\n${cell.traceback}`);
    return cell;
  }

  async gives(code, expected, options) {
    assert.equal((await this.ok(code, options)).value, expected, code);
  }

  async fails(code, pattern, options) {
    const cell = await this.run(code, options);
    assert.equal(cell.status, "error", code);
    assert.match(cell.traceback, pattern);
    return cell;
  }

  /** Submits a cell that prints "go" when it has got to the point that the test is about. */
  async started(code, options) {
    const cell = this.submit(code, options);
    await this.until(() => cell.stdout.includes("go\n") || cell.reply, `"go" from ${code}`);
    assert.equal(cell.reply, undefined, `${code}\n${cell.traceback}`);
    return cell;
  }

  interrupt() {
    return this.ask("interrupt_request", {}, "control");
  }

  async interrupted(code, options) {
    const cell = await this.started(code, options);
    await this.interrupt();
    await this.finish(cell);
    assert.equal(cell.reply.ename, "Interrupted", cell.traceback);
    return cell;
  }

  async answer(value) {
    const prompt = await this.until(() => this.prompts.shift(), "input_request");
    this.send("input_reply", { value }, { channel: "stdin", parent: prompt.header });
    return prompt;
  }

  disconnect() {
    for (const socket of Object.values(this.sockets)) socket.close();
  }
}
