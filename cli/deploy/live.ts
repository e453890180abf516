// Whether what is being served is what was just built.
import { setTimeout as sleep } from "node:timers/promises";
import type { Binary } from "../../src/base/index.ts";
import { type Server, ServerError } from "../client/server.ts";
import { Failure } from "../system/exit.ts";

export interface Expected {
  readonly revision: string;
  /** The certificate of each authority's CA, where that is at hand. */
  readonly cas: ReadonlyMap<string, Binary>;
}

// A new version takes some seconds to reach all of Cloudflare.
const TRIES = 20;
const PAUSE_MILLISECONDS = 1000;

async function faultOf(server: Server, { revision, cas }: Expected): Promise<string | undefined> {
  try {
    if ((await server.revision()) !== revision) return "it serves another policy than the one just built";
    for (const [authority, der] of cas) {
      if ((await server.caChain(authority))[0].der !== der)
        return `"${authority}" signs with another CA than the one that is here`;
    }
    return undefined;
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    return error.message;
  }
}

export async function confirmLive(server: Server, expected: Expected): Promise<void> {
  for (let tries = 1; ; tries++) {
    const fault = await faultOf(server, expected);
    if (!fault) return;
    if (tries === TRIES) throw new Failure(`A new version was uploaded, but --url does not confirm it: ${fault}`);
    await sleep(PAUSE_MILLISECONDS);
  }
}
