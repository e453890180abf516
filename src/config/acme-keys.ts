// Derives external account bindings and nonces from an authority's ACME secret, so that neither has to be stored when
// it is handed out.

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

  /**
   * Throws a ConfigError if the secret is missing or short. A short secret is unsafe because anyone can fetch a nonce
   * and test guesses against it offline.
   */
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

  /**
   * Returns a user's external account binding. Both values use only hexadecimal digits, because some clients fail on
   * `=`, `+` or a leading `-`. Clients still decode the key as base64url.
   */
  async binding({ username, secretHash }: SecretHolder): Promise<{ kid: string; hmac_key: string }> {
    return { kid: toHex(toBytes(toUtf8(username))), hmac_key: await this.#derive("binding", username, secretHash) };
  }

  /**
   * Returns the tag that is stored with an ACME account, to tie the account to the user's current secret. The tag
   * reveals nothing about the binding's key.
   */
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
