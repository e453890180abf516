// The proof that a renewal comes from the holder of a certificate's key. `openssl dgst -sha256 -sign` can make one.

import { encodeWholeBytes, readDer, Tag } from "../asn1/index.ts";
import { type Binary, cryptoProviderOf } from "../base/index.ts";
import type { RevocationReason } from "../issue/index.ts";
import { type Certificate, isSignedBy, type SignatureAlgorithm } from "../x509/index.ts";

export interface RenewalClaim {
  /** The URL of the renewal route, which names both the server and the authority. */
  readonly url: string;
  /** The serial of the certificate that is being renewed. */
  readonly serial: string;
  /** When the proof was made, in ISO 8601. */
  readonly time: string;
  readonly csr: string;
}

/** The text to sign. The first line keeps a signature that the key made for any other purpose from serving as a proof. */
export function renewalProofText({ url, serial, time, csr }: RenewalClaim): string {
  return `Kedge renewal\n${url}\n${serial}\n${time}\n${csr}`;
}

const SCHEMES: Readonly<Record<string, SignatureAlgorithm["scheme"]>> = {
  RSA: "RSA",
  EC: "ECDSA",
  DSA: "DSA",
  ED25519: "Ed25519",
};

export function isProofSignedBy({ key }: Certificate, signedBytes: Uint8Array, signature: Binary): Promise<boolean> {
  const algorithm = { name: "", scheme: SCHEMES[key.description.type], hash: "SHA-256" };
  const bits = readDer(encodeWholeBytes(signature)).last(Tag.bitString, "the signature");
  return isSignedBy({ signedBytes, algorithm, signature: bits }, key, cryptoProviderOf(undefined));
}

/** Compares the host, the port and the path. The scheme is not compared, because a proxy that ends TLS need not say so. */
export function isSameUrl(one: string, other: string): boolean {
  const canonical = (url: string): string =>
    url.replace(/^https?:\/\//, "").replace(/^([^/]*):(?:80|443)(?=\/|$)/, "$1");
  return canonical(one) === canonical(other);
}

/** The reply of `GET /v1/status/:ra/:serial`. */
export interface CertificateStatusReply {
  /** `good` means recorded and not revoked. The certificate may have expired. */
  readonly status: "good" | "revoked" | "unknown";
  readonly revocation_reason?: RevocationReason | undefined;
  /** Whether the certificate is accepted as a credential now. The policy may still refuse its renewal. */
  readonly renewable: boolean;
  /** The URL that the server takes itself to have, which a proof must name. */
  readonly url: string;
  readonly backdate_seconds: number;
}
