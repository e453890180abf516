import type { CryptoProvider } from "../base/index.ts";
import { isSignedBy, unsupportedAlgorithm, unsupportedKey } from "../x509/index.ts";
import type { ParsedCsr } from "./parse.ts";

export interface SignatureFault {
  readonly code: string;
  readonly field: string;
  readonly value?: string;
  readonly message: string;
  readonly fix: string;
}

/** Checks a signature over the original bytes. Returns what is wrong, or undefined. */
export async function signatureFault(signed: ParsedCsr, crypto: CryptoProvider): Promise<SignatureFault | undefined> {
  const { key } = signed;
  const badKey = unsupportedKey(key);
  if (badKey) {
    return {
      code: "unsupported_key",
      field: "publicKey",
      value: key.description.name,
      message: `The key is not supported: it is ${badKey}`,
      fix: "Make a new key: EC P-256, P-384 or P-521, Ed25519, or RSA of 2048 bits or more",
    };
  }
  const badAlgorithm = unsupportedAlgorithm(signed.algorithm);
  if (badAlgorithm) {
    return {
      code: "unsupported_signature",
      field: "signature",
      value: signed.algorithm.name,
      message: `The signature algorithm is not supported: ${badAlgorithm}`,
      fix: "Sign the CSR with SHA-256, SHA-384 or SHA-512",
    };
  }
  if (await isSignedBy(signed, key, crypto)) return undefined;
  return {
    code: "bad_signature",
    field: "signature",
    message: `The ${signed.algorithm.name} signature does not verify under the CSR's own ${key.description.name} key`,
    fix: "Make the CSR again: it was changed after signing, or signed with another key",
  };
}
