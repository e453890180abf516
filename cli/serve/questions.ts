// Both ends of asking a thread or a process that answers in order.
import { messageOf } from "../../src/base/index.ts";

export type Reply<Answer> = { readonly answer: Answer } | { readonly error: string };

export function replyOf<Answer>(work: () => Answer): Reply<Answer> {
  try {
    return { answer: work() };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export class Questions<Question, Answer> {
  readonly #send: (question: Question) => void;
  readonly #open: ((reply: Reply<Answer>) => void)[] = [];
  #ending: Reply<Answer> | undefined;

  constructor(send: (question: Question) => void) {
    this.#send = send;
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  async ask(question: Question): Promise<Answer> {
    const reply =
      this.#ending ??
      (await new Promise<Reply<Answer>>((resolve) => {
        this.#send(question);
        this.#open.push(resolve);
      }));
    if ("error" in reply) throw new Error(reply.error);
    return reply.answer;
  }

  hear(reply: Reply<Answer>): void {
    this.#open.shift()?.(reply);
  }

  /** Fails every open question, and any later one. */
  end(error: string): void {
    this.#ending ??= { error };
    for (const resolve of this.#open.splice(0)) resolve(this.#ending);
  }
}
