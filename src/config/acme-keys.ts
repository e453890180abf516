// What derives from an authority's ACME secret, so that no binding or nonce has to be stored when it is made.

import type { SecretHolder } from "../authentication/index.ts";
import { host, toBytes, toHex, toUtf8 } from "../base/index.ts";
import { type Environment, resolveSecret, type Secret } from "../secrets/index.ts";
import { configError } from "../validator-api/index.ts";

const MIN_SECRET_LENGTH = 16;

export class AcmeKeys {
  readonly #authority: string;
  readonly #key: object;

  private constructor(authority: string, key: object) {
    this.#authority = authority;
    this.#key = key;
  }

  /** Throws a ConfigError if the secret is missing or short. Every nonce lets a stranger test guesses at it. */
  static async load(authority: string, written: Secret, env: Environment): Promise<AcmeKeys> {
    const path = ["registration_authority", authority, "acme", "secret"];
    const value = resolveSecret(written, env, path);
    if (value.length < MIN_SECRET_LENGTH)
      throw configError(path, `must have ${MIN_SECRET_LENGTH} characters or more. Make one with \`kedge secret\``);
    const algorithm = { name: "HMAC", hash: "SHA-256" };
    return new AcmeKeys(
      authority,
      await host.crypto.subtle.importKey("raw", toBytes(toUtf8(value)), algorithm, false, ["sign"]),
    );
  }

  async #derive(...parts: string[]): Promise<string> {
    const message = toBytes(toUtf8(JSON.stringify([this.#authority, ...parts])));
    return toHex(new Uint8Array(await host.crypto.subtle.sign("HMAC", this.#key, message)));
  }

  /** Both are hexadecimal, and the key is read as base64url: some clients fail on `=`, `+` or a leading `-`. */
  async binding({ username, secretHash }: SecretHolder): Promise<{ kid: string; hmac_key: string }> {
    return { kid: toHex(toBytes(toUtf8(username))), hmac_key: await this.#derive("binding", username, secretHash) };
  }

  /** Kept with an account. It tells nothing of the binding's key. */
  accountTag({ username, secretHash }: SecretHolder): Promise<string> {
    return this.#derive("account", username, secretHash);
  }

  nonceTag(stem: string): Promise<string> {
    return this.#derive("nonce", stem);
  }
}

export function userOfKid(kid: string): string {
  return new host.TextDecoder().decode(Uint8Array.from(kid.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16)));
}
