// A retired CA signs for no authority, and stays in the config only to serve its CRL.

import { describeIssuer, readCaChain } from "../issue/index.ts";
import { type Environment, resolveSecret } from "../secrets/index.ts";
import type { Config, NamedCa } from "./load.ts";

export function isRetired({ authorities }: Config, { name }: Pick<NamedCa, "name">): boolean {
  return ![...authorities.values()].some(({ ca }) => ca.name === name);
}

/**
 * When a retired CA stops being needed, which is when it expires. Infinity for a CA that is in use, and for a CA whose
 * certificate cannot be read, so that loading the CA reports the fault.
 */
export async function neededUntil(config: Config, ca: NamedCa, env: Environment): Promise<number> {
  try {
    if (isRetired(config, ca))
      return Date.parse(describeIssuer(await readCaChain(resolveSecret(ca.cert ?? "", env, []))).not_after);
  } catch {
    // Loading the CA says what is wrong with it.
  }
  return Number.POSITIVE_INFINITY;
}

export function expiredCaWarning({ name }: NamedCa, expiry: number): string {
  return `signing_ca.${name} expired on ${new Date(expiry).toISOString().slice(0, 10)}, so its CRL is no longer served. No authority uses this CA, and its certificates have expired with it. Remove it from the config`;
}
