import { base64url } from "jose";
import { readDer } from "../../src/asn1/index.ts";
import { toBytes, toHex } from "../../src/base/index.ts";
import { type Certificate, ExtensionOid, findExtension, readCertificate, readPemBlocks } from "../../src/x509/index.ts";
import type { AcmeContext } from "./context.ts";

/** A certificate of this authority, by its issuer's key identifier and its serial (RFC 9773 section 4.1). */
export async function certificateWithId(
  { store }: AcmeContext,
  id: string,
): Promise<{ caller: string; certificate: Certificate } | undefined> {
  // Every serial of Kedge's has 16 bytes.
  const [, issuerKey, serial] = /^([\w-]{1,200})\.([\w-]{22})$/.exec(id) ?? [];
  const row = serial && (await store.issued(toHex(base64url.decode(serial))));
  if (!row) return undefined;
  const certificate = readCertificate(readPemBlocks(row.certificate)[0]?.der ?? "");
  const value = findExtension(certificate, ExtensionOid.authorityKeyIdentifier)?.wrapper.content ?? "";
  const identifier = readDer(value).any("the extension").open().any("its key identifier").content;
  return base64url.encode(toBytes(identifier)) === issuerKey ? { caller: row.caller, certificate } : undefined;
}
