// Calls to a thread or a child process that answers them in the order in which they were sent.
import { messageOf } from "../../src/base/index.ts";

export type RpcReply<Result> = { readonly result: Result } | { readonly error: string };

/** For the thread or process: runs `work`, and gives the reply to send back. */
export function replyOf<Result>(work: () => Result): RpcReply<Result> {
  try {
    return { result: work() };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

export class RpcChannel<Call, Result> {
  readonly #send: (call: Call) => void;
  readonly #pending: ((reply: RpcReply<Result>) => void)[] = [];
  #closedWith: RpcReply<Result> | undefined;

  constructor(send: (call: Call) => void) {
    this.#send = send;
  }

  get isClosed(): boolean {
    return this.#closedWith !== undefined;
  }

  async call(call: Call): Promise<Result> {
    const reply =
      this.#closedWith ??
      (await new Promise<RpcReply<Result>>((resolve) => {
        this.#send(call);
        this.#pending.push(resolve);
      }));
    if ("error" in reply) throw new Error(reply.error);
    return reply.result;
  }

  receive(reply: RpcReply<Result>): void {
    this.#pending.shift()?.(reply);
  }

  /** Fails every pending call, and every later call, with this error. */
  close(error: string): void {
    this.#closedWith ??= { error };
    for (const resolve of this.#pending.splice(0)) resolve(this.#closedWith);
  }
}
