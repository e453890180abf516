// Both ends of asking a thread or a process that answers in order.
import { messageOf } from "../../src/base/index.ts";

export type RpcReply<Answer> = { readonly answer: Answer } | { readonly error: string };

export function replyOf<Answer>(work: () => Answer): RpcReply<Answer> {
  try {
    return { answer: work() };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export class RpcChannel<Question, Answer> {
  readonly #send: (question: Question) => void;
  readonly #open: ((reply: RpcReply<Answer>) => void)[] = [];
  #ending: RpcReply<Answer> | undefined;

  constructor(send: (question: Question) => void) {
    this.#send = send;
  }

  get hasEnded(): boolean {
    return this.#ending !== undefined;
  }

  async ask(question: Question): Promise<Answer> {
    const reply =
      this.#ending ??
      (await new Promise<RpcReply<Answer>>((resolve) => {
        this.#send(question);
        this.#open.push(resolve);
      }));
    if ("error" in reply) throw new Error(reply.error);
    return reply.answer;
  }

  hear(reply: RpcReply<Answer>): void {
    this.#open.shift()?.(reply);
  }

  /** Fails every open question, and any later one. */
  end(error: string): void {
    this.#ending ??= { error };
    for (const resolve of this.#open.splice(0)) resolve(this.#ending);
  }
}
