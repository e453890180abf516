// Checks that the live server runs the config and the CAs that were just deployed.
import { setTimeout as sleep } from "node:timers/promises";
import type { Binary } from "../../src/base/index.ts";
import { type Server, ServerError } from "../client/server.ts";
import { Failure } from "../system/exit.ts";

export interface ExpectedDeployment {
  readonly revision: string;
  /** The CA certificate of each authority, for the CAs whose certificate can be read on this machine. */
  readonly cas: ReadonlyMap<string, Binary>;
}

// A new version takes some seconds to reach all of Cloudflare.
const MAX_TRIES = 20;
const PAUSE_MILLISECONDS = 1000;

async function describeMismatch(server: Server, { revision, cas }: ExpectedDeployment): Promise<string | undefined> {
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

export async function confirmLive(server: Server, expected: ExpectedDeployment): Promise<void> {
  for (let tries = 1; ; tries++) {
    const fault = await describeMismatch(server, expected);
    if (!fault) return;
    if (tries === MAX_TRIES) throw new Failure(`A new version was uploaded, but --url does not confirm it: ${fault}`);
    await sleep(PAUSE_MILLISECONDS);
  }
}
