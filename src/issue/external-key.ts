// A key in a KMS, an HSM or a plugin. Nothing that it returns is taken on trust.

import { encodeWholeBytes, readDer, Tag } from "../asn1/index.ts";
import { type Binary, host, messageOf, type Provider, shorten, toBinary, toBytes, within } from "../base/index.ts";
import { encodeEcdsaSignature, isSignedBy, type KeyMaterial, type SignatureAlgorithm } from "../x509/index.ts";
import { SignerError, type SigningAlgorithm, type SigningKey } from "./signing-key.ts";
import { PROBE } from "./software-key.ts";

export const DEFAULT_TIMEOUT_SECONDS = 10;
/** How long the outcome of a signing answers for the key's health, since strangers may ask after it. */
const OUTCOME_MILLISECONDS = { good: 30_000, bad: 2000 };
const POLL_MILLISECONDS = 20;

export interface KeySettings {
  readonly name: string;
  readonly timeoutSeconds: number;
  readonly crypto: Provider;
}

interface Expected extends KeySettings {
  readonly publicKey: KeyMaterial;
  readonly asked: SigningAlgorithm;
  readonly written: SignatureAlgorithm;
}

export class ExternalKey {
  readonly #key: SigningKey;
  readonly #expected: Expected;
  #outcome: { readonly until: number; readonly error?: SignerError } = { until: 0 };
  #probedUntil = 0;

  constructor(key: SigningKey, expected: Expected) {
    this.#key = key;
    this.#expected = expected;
  }

  /** Throws a SignerError, unless the signature verifies under the CA's certificate. */
  async sign(data: Binary): Promise<Binary> {
    try {
      const signature = await this.#verified(data, await this.#inTime(data));
      this.#outcome = { until: Date.now() + OUTCOME_MILLISECONDS.good };
      return signature;
    } catch (cause) {
      const error = new SignerError(`${this.#expected.name} did not sign: ${shorten(messageOf(cause), 800)}`);
      this.#outcome = { until: Date.now() + OUTCOME_MILLISECONDS.bad, error };
      throw error;
    }
  }

  /** Throws a SignerError if it cannot sign. */
  async check(): Promise<void> {
    // Timers, since in a Worker a promise belongs to the request that made it.
    while (Date.now() < this.#probedUntil)
      await new Promise<void>((resolve) => host.setTimeout(resolve, POLL_MILLISECONDS));
    if (Date.now() >= this.#outcome.until) {
      this.#probedUntil = Date.now() + this.#expected.timeoutSeconds * 1000 + OUTCOME_MILLISECONDS.bad;
      await this.sign(PROBE).finally(() => {
        this.#probedUntil = 0;
      });
    }
    if (this.#outcome.error) throw this.#outcome.error;
  }

  async #inTime(data: Binary): Promise<unknown> {
    const { asked, timeoutSeconds } = this.#expected;
    const controller = new host.AbortController();
    const signing = this.#key.sign(toBytes(data), { ...asked }, controller.signal);
    const tooLate = `it did not answer within ${timeoutSeconds} s`;
    return await within(timeoutSeconds * 1000, signing, tooLate).catch((error: unknown) => {
      if (error === tooLate) controller.abort();
      throw error;
    });
  }

  async #verified(data: Binary, answer: unknown): Promise<Binary> {
    const { publicKey, written, crypto } = this.#expected;
    const bytes = answer instanceof ArrayBuffer ? new Uint8Array(answer) : answer;
    if (!ArrayBuffer.isView(bytes)) throw new Error("it returned no bytes");
    const given = toBinary(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
    const isFixedWidth = given.length === 2 * (publicKey.curve?.bytes ?? -1);
    for (const candidate of isFixedWidth ? [encodeEcdsaSignature(given), given] : [given]) {
      const signature = readDer(encodeWholeBytes(candidate)).last(Tag.bitString, "the signature");
      if (await isSignedBy({ signedBytes: toBytes(data), algorithm: written, signature }, publicKey, crypto))
        return candidate;
    }
    throw new Error(
      `its signature does not verify under the CA's certificate, as ${written.name}. It may hold another key`,
    );
  }
}
