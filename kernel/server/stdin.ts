import { setTimeout as sleep } from "node:timers/promises";
import type { Channels } from "../../protocol/channels.ts";
import type { Message, Requests } from "../../protocol/messages.ts";
import { findProblem } from "../../protocol/validate.ts";
import type { Note } from "../common/thread-messages.ts";
import type { MainThread } from "./link/main-thread.ts";

type Question = Extract<Note, { kind: "ask" }>;

/** A client's stdin socket may connect a little after its shell socket. */
const CONNECT = { tries: 40, pauseMs: 50 };

/** Puts questions to clients, one at a time for each: many clients do not say which question they answer. */
export class Stdin {
  readonly #channels: Channels;
  readonly #main: MainThread;
  readonly #questions = new Map<number, Question>();
  readonly #asked = new Set<Question>();

  constructor(channels: Channels, main: MainThread) {
    this.#channels = channels;
    this.#main = main;
  }

  ask(question: Question): void {
    this.#questions.set(question.id, question);
    this.#askNext();
  }

  withdraw(id: number): void {
    const question = this.#questions.get(id);
    if (question) this.#asked.delete(question);
    this.#questions.delete(id);
    this.#askNext();
  }

  receive({ header, identities, content }: Message): void {
    const client = identities.map((identity) => Buffer.from(identity).toString("base64")).join();
    const question = [...this.#asked].find(({ context }) => context.stdin?.join() === client);
    if (header.msg_type !== "input_reply" || !question) return;
    const problem = findProblem("input_reply", content);
    this.#answer(
      question,
      problem ? { problem: `The input_reply is not valid: ${problem}` } : (content as Requests["input_reply"]),
    );
  }

  #answer({ id }: Question, { value, problem }: { value?: string; problem?: string }): void {
    this.#main.post({ kind: "input", id, value, problem });
    this.withdraw(id);
  }

  #askNext(): void {
    for (const question of this.#questions.values()) {
      const client = question.context.stdin?.join();
      if ([...this.#asked].some(({ context }) => context.stdin?.join() === client)) continue;
      this.#asked.add(question);
      void this.#send(question);
    }
  }

  async #send(question: Question): Promise<void> {
    const { context, prompt, password } = question;
    const identities = (context.stdin ?? []).map((identity) => Buffer.from(identity, "base64"));
    const message = { type: "input_request", parent: context.parent, content: JSON.stringify({ prompt, password }) };
    for (let tries = 0; tries < CONNECT.tries; tries++) {
      if (!this.#asked.has(question) || (await this.#channels.ask(identities, message))) return;
      await sleep(CONNECT.pauseMs);
    }
    this.#answer(question, { problem: "The front end is not connected to the stdin channel, so it cannot be asked" });
  }
}
