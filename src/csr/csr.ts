import type { AlternativeName, Extension, KeyUsage, PublicKey, SubjectAttribute } from "../x509/index.ts";

/** A parsed PKCS#10 CSR. It holds no challenge password. */
export interface Csr {
  /** The CSR, with any challenge password overwritten. */
  readonly der: Uint8Array;
  readonly subject: readonly SubjectAttribute[];
  readonly commonNames: readonly string[];
  readonly san: readonly AlternativeName[];
  readonly publicKey: PublicKey;
  /** This is empty if the CSR requests no key usage. */
  readonly keyUsage: readonly KeyUsage[];
  /** The extended key usages as dotted OIDs. This is empty if the CSR requests none. */
  readonly extKeyUsage: readonly string[];
  /** Whether basic constraints ask for CA:TRUE. */
  readonly isCa: boolean;
  /** Every extension as requested, before fixups. */
  readonly extensions: readonly Extension[];
  readonly signatureAlgorithm: { readonly name: string; readonly hash: string | undefined };
}
