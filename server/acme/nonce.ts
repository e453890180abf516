// A nonce is its time, random bytes and a MAC. So any server can check a nonce, and only spending it needs a write.

import { toHex } from "../../src/base/index.ts";
import type { AcmeKeys } from "../../src/config/index.ts";
import { isSameSecret } from "../../src/secrets/index.ts";
import { NONCE_LIFETIME_MILLISECONDS, nonceTimestamp } from "../ledger/index.ts";
import { AcmeProblem, malformed } from "./problem.ts";

const STEM_LENGTH = 32;

async function sealed(stem: string, keys: AcmeKeys): Promise<string> {
  return stem + (await keys.nonceTag(stem)).slice(0, 32);
}

export function randomHex(bytes: number): string {
  return toHex(crypto.getRandomValues(new Uint8Array(bytes)));
}

export function makeNonce(keys: AcmeKeys): Promise<string> {
  return sealed(nonceTimestamp(Date.now()) + randomHex(10), keys);
}

/** acme.sh sends the request again only if the error's detail has these very words. */
export function badNonce(why: string): AcmeProblem {
  return new AcmeProblem(400, "badNonce", `JWS has an invalid anti-replay nonce: ${why}`);
}

export async function freshNonce(nonce: unknown, keys: AcmeKeys): Promise<string> {
  if (typeof nonce !== "string") throw badNonce("there is none");
  if (!/^[\w-]+$/.test(nonce)) throw malformed("The nonce is not base64url");
  if (nonce.length !== 2 * STEM_LENGTH || !isSameSecret(nonce, await sealed(nonce.slice(0, STEM_LENGTH), keys)))
    throw badNonce("this authority did not make it");
  if (nonce < nonceTimestamp(Date.now() - NONCE_LIFETIME_MILLISECONDS)) throw badNonce("it has expired");
  return nonce;
}
