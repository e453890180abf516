// Defines the interface between a CA and its private key, wherever the key is kept.

/** The algorithm uses WebCrypto's names, so that it can be passed to `subtle.sign`. */
export interface SigningAlgorithm {
  readonly name: "ECDSA" | "RSASSA-PKCS1-v1_5" | "Ed25519";
  /** The hash is undefined for Ed25519. */
  readonly hash: "SHA-256" | "SHA-384" | "SHA-512" | undefined;
}

export interface SigningKey {
  /**
   * Hashes and signs `data`. An ECDSA signature may be DER, or r and s side by side.
   * `signal` aborts when Kedge stops waiting.
   */
  sign(data: Uint8Array, algorithm: SigningAlgorithm, signal: AbortSignal): Promise<Uint8Array | ArrayBuffer>;
}

/** An external key returned no valid signature. The message is for the operator, and must not be sent to a caller. */
export class SignerError extends Error {
  override readonly name: string = "SignerError";
}
