// The one thing that a CA asks of its key, wherever the key is kept.

/** In WebCrypto's names, so that it can be given to `subtle.sign`. */
export interface SigningAlgorithm {
  readonly name: "ECDSA" | "RSASSA-PKCS1-v1_5" | "Ed25519";
  /** Undefined for Ed25519. */
  readonly hash: "SHA-256" | "SHA-384" | "SHA-512" | undefined;
}

export interface SigningKey {
  /**
   * Hashes and signs `data`. An ECDSA signature may be DER, or r and s side by side.
   * `signal` aborts when Kedge stops waiting.
   */
  sign(data: Uint8Array, algorithm: SigningAlgorithm, signal: AbortSignal): Promise<Uint8Array | ArrayBuffer>;
}

/** A key that is kept elsewhere gave no valid signature. The message is for the operator, not for a caller. */
export class SignerError extends Error {
  override readonly name: string = "SignerError";
}
