// Revoking by the certificate itself, for a certificate that the ledger has lost in a restore.

import { DerError } from "../../src/asn1/index.ts";
import { cryptoProviderOf, DAY, toPem } from "../../src/base/index.ts";
import { isRetired, type NamedCa } from "../../src/config/index.ts";
import { type Ca, issuedAtOf } from "../../src/issue/index.ts";
import { reportOf } from "../../src/validator-api/index.ts";
import {
  type Certificate,
  isSignedBy,
  keyFingerprint,
  readPemCertificate,
  serialOf,
  unsupportedAlgorithm,
} from "../../src/x509/index.ts";
import { badBody, type Exchange, HttpError } from "../http/index.ts";
import { type Decision, namesOf, serialKey } from "../ledger/index.ts";
import type { ReadyAuthority, Service } from "./service.ts";

/** The authentication method of a certificate that was put back into the ledger. */
export const RECOVERED = "(recovered)";
/** A certificate does not say who asked for it. */
const UNKNOWN_CALLER = { username: "(unknown)", groups: [] };
// The archive is kept in order of expiry, and may already hold rows that expired longer ago than this.
const MAX_EXPIRED_FOR = DAY;

/** Reads the first certificate of a PEM file. Throws an HttpError of 400. */
export function readSubmittedCertificate(pem: string): Certificate {
  try {
    return readPemCertificate(pem);
  } catch (error) {
    throw error instanceof DerError ? badBody(`"certificate" must be a certificate as PEM: ${error.message}`) : error;
  }
}

/** Looks among the authority's own CA and the retired CAs, which it may have had before a rotation. */
async function findIssuer(
  { host }: Exchange,
  service: Service,
  authority: ReadyAuthority,
  certificate: Certificate,
): Promise<{ ca: NamedCa; signer: Ca } | undefined> {
  if (unsupportedAlgorithm(certificate.algorithm)) return undefined;
  for (const [name, signer] of await service.loadableCas(host)) {
    const ca = service.config.cas.get(name) as NamedCa;
    if (name !== authority.ca.name && !isRetired(service.config, ca)) continue;
    const own = readPemCertificate(signer.pem);
    const isChild = own.subjectDer === certificate.issuerDer && own.der !== certificate.der;
    if (isChild && (await isSignedBy(certificate, own.key, cryptoProviderOf(undefined)))) return { ca, signer };
  }
  return undefined;
}

/** The decision to put back into the ledger, once the certificate's signature is verified. Throws an HttpError of 404. */
export async function lostDecision(
  exchange: Exchange,
  service: Service,
  authority: ReadyAuthority,
  certificate: Certificate,
): Promise<Decision> {
  const issuer = await findIssuer(exchange, service, authority, certificate);
  const unknown = (why: string): HttpError =>
    new HttpError(404, "unknown_certificate", `The ledger does not have this certificate, and ${why}`);
  if (!issuer) throw unknown("it is signed by neither this authority's CA nor a retired CA of the config");
  if (certificate.notAfter < Date.now() - MAX_EXPIRED_FOR) throw unknown("it has expired, so no client accepts it");
  const { ca, signer } = issuer;
  const commonNames = certificate.attributes.flatMap(({ type, value }) => (type === "CN" ? value : []));
  return {
    decidedAt: issuedAtOf({ ...certificate, backdateSeconds: signer.backdateSeconds }),
    requestId: exchange.requestId,
    authority: authority.name,
    policyHash: "",
    caller: UNKNOWN_CALLER,
    claimsRead: [],
    method: RECOVERED,
    address: undefined,
    validHours: undefined,
    protocol: undefined,
    report: reportOf([], []),
    csr: undefined,
    names: namesOf({ commonNames, san: certificate.san }),
    certificate: {
      pem: toPem("CERTIFICATE", certificate.der),
      chain: "",
      serial: serialKey(serialOf(certificate)),
      notBefore: new Date(certificate.notBefore),
      notAfter: new Date(certificate.notAfter),
    },
    issuer: signer.id,
    keyId: await keyFingerprint(certificate.key.description),
    crlName: ca.crl ? ca.name : "",
  };
}
