import { base64url } from "jose";
import { toBytes, toHex } from "../../src/base/index.ts";
import { authorityKeyIdentifier, type Certificate, readPemCertificate } from "../../src/x509/index.ts";
import { findCertificate } from "../pipeline/index.ts";
import type { AcmeContext } from "./context.ts";

/** A certificate of this authority, by its issuer's key identifier and its serial (RFC 9773 section 4.1). */
export async function certificateWithId(
  context: AcmeContext,
  id: string,
): Promise<{ caller: string; certificate: Certificate; revokedAt: number | undefined } | undefined> {
  // Every serial that Kedge makes has 16 bytes, which is 22 characters in base64url.
  const [, issuerKey, serial] = /^([\w-]{1,200})\.([\w-]{22})$/.exec(id) ?? [];
  const row = serial && (await findCertificate(context.authority, toHex(base64url.decode(serial))));
  if (!row) return undefined;
  const certificate = readPemCertificate(row.pem);
  if (base64url.encode(toBytes(authorityKeyIdentifier(certificate))) !== issuerKey) return undefined;
  return { caller: row.caller, certificate, revokedAt: row.revokedAt };
}
