// Signs with a key in a KMS, an HSM or a plugin. Every signature that the key returns is verified before it is used.

import { encodeWholeBytes, readDer, Tag } from "../asn1/index.ts";
import {
  type Binary,
  type CryptoProvider,
  host,
  messageOf,
  monotonicNow,
  shorten,
  toBinary,
  toBytes,
  within,
} from "../base/index.ts";
import { encodeEcdsaSignature, isSignedBy, type KeyMaterial, type SignatureAlgorithm } from "../x509/index.ts";
import { SignerError, type SigningAlgorithm, type SigningKey } from "./signing-key.ts";
import { KEY_CHECK_MESSAGE } from "./software-key.ts";

export const DEFAULT_TIMEOUT_SECONDS = 10;
/**
 * The result of the last signing answers health checks for this long, so that unauthenticated requests to /healthz
 * cannot flood the KMS or HSM.
 */
const HEALTH_CACHE_MILLISECONDS = { good: 30_000, bad: 2000 };
const POLL_MILLISECONDS = 20;

export interface KeySettings {
  readonly name: string;
  readonly timeoutSeconds: number;
  readonly crypto: CryptoProvider;
}

interface ExternalKeySettings extends KeySettings {
  readonly publicKey: KeyMaterial;
  readonly signingAlgorithm: SigningAlgorithm;
  readonly signatureAlgorithm: SignatureAlgorithm;
}

export class ExternalKey {
  readonly #key: SigningKey;
  readonly #settings: ExternalKeySettings;
  #health: { readonly until: number; readonly error?: SignerError } = { until: 0 };
  #probedUntil = 0;

  constructor(key: SigningKey, settings: ExternalKeySettings) {
    this.#key = key;
    this.#settings = settings;
  }

  /** Throws a SignerError, unless the signature verifies under the CA's certificate. */
  async sign(data: Binary): Promise<Binary> {
    try {
      const signature = await this.#verifySignature(data, await this.#signWithTimeout(data));
      this.#health = { until: monotonicNow() + HEALTH_CACHE_MILLISECONDS.good };
      return signature;
    } catch (cause) {
      const error = new SignerError(`${this.#settings.name} did not sign: ${shorten(messageOf(cause), 800)}`);
      this.#health = { until: monotonicNow() + HEALTH_CACHE_MILLISECONDS.bad, error };
      throw error;
    }
  }

  /** Throws a SignerError if the key cannot sign. */
  async check(): Promise<void> {
    // Wait for a running check by polling, because in a Worker one request cannot await another request's promise.
    while (monotonicNow() < this.#probedUntil)
      await new Promise<void>((resolve) => host.setTimeout(resolve, POLL_MILLISECONDS));
    if (monotonicNow() >= this.#health.until) {
      this.#probedUntil = monotonicNow() + this.#settings.timeoutSeconds * 1000 + HEALTH_CACHE_MILLISECONDS.bad;
      await this.sign(KEY_CHECK_MESSAGE).finally(() => {
        this.#probedUntil = 0;
      });
    }
    if (this.#health.error) throw this.#health.error;
  }

  async #signWithTimeout(data: Binary): Promise<unknown> {
    const { signingAlgorithm, timeoutSeconds } = this.#settings;
    const controller = new host.AbortController();
    const signing = this.#key.sign(toBytes(data), { ...signingAlgorithm }, controller.signal);
    const tooLate = `it did not answer within ${timeoutSeconds} s`;
    return await within(timeoutSeconds * 1000, signing, tooLate).catch((error: unknown) => {
      if (error === tooLate) controller.abort();
      throw error;
    });
  }

  async #verifySignature(data: Binary, answer: unknown): Promise<Binary> {
    const { publicKey, signatureAlgorithm, crypto } = this.#settings;
    const bytes = answer instanceof ArrayBuffer ? new Uint8Array(answer) : answer;
    if (!ArrayBuffer.isView(bytes)) throw new Error("it returned no bytes");
    const given = toBinary(new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.byteLength));
    const isFixedWidth = given.length === 2 * (publicKey.curve?.bytes ?? -1);
    for (const candidate of isFixedWidth ? [encodeEcdsaSignature(given), given] : [given]) {
      const signature = readDer(encodeWholeBytes(candidate)).last(Tag.bitString, "the signature");
      if (await isSignedBy({ signedBytes: toBytes(data), algorithm: signatureAlgorithm, signature }, publicKey, crypto))
        return candidate;
    }
    throw new Error(
      `its signature does not verify under the CA's certificate, as ${signatureAlgorithm.name}. It may hold another key`,
    );
  }
}
