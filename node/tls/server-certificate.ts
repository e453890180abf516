// The server's own certificate: from files, or from its own CA.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { createSecureContext } from "node:tls";
import type { Host } from "../../server/host/index.ts";
import { issue, type ReadyAuthority } from "../../server/pipeline/index.ts";
import { decodeText, messageOf, sha256Hex } from "../../src/base/index.ts";
import { renewalTime, type Validity } from "../../src/issue/index.ts";
import { type CompiledPolicy, compilePolicy } from "../../src/policy/index.ts";
import { formatReport } from "../../src/validator-api/index.ts";
import type { TlsPair } from "../http/index.ts";
import { readBytes, shownPath, UsageError } from "../system/index.ts";

export interface ServerCertificate extends Validity {
  readonly pair: TlsPair;
  /** Present if the server issued it. */
  readonly own?: { readonly serial: string; readonly ca: string };
}

const OWN_CALLER = "(kedge serve)";

/** Throws a UsageError. */
export function certificateInFiles(certFile: string, keyFile: string): ServerCertificate {
  const pair = {
    cert: decodeText(readBytes(certFile, "--tls-cert")),
    key: decodeText(readBytes(keyFile, "--tls-key")),
  };
  const files = `${shownPath(certFile)} and ${shownPath(keyFile)}`;
  let certificate: X509Certificate;
  try {
    createSecureContext(pair);
    certificate = new X509Certificate(pair.cert);
    // OpenSSL takes a key of another kind for the key of a second certificate.
    if (!certificate.checkPrivateKey(createPrivateKey(pair.key))) throw new Error("the key is not the certificate's");
  } catch (error) {
    throw new UsageError(`${files} must be a PEM certificate and its unencrypted key: ${messageOf(error)}`);
  }
  const [notBefore, notAfter] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  if (Date.now() < notBefore || Date.now() > notAfter)
    throw new UsageError(
      `${shownPath(certFile)} is valid only from ${certificate.validFrom} to ${certificate.validTo}`,
    );
  return { pair, notBefore, notAfter };
}

/**
 * The certificate goes through the issuing pipeline, so it is recorded, can be revoked, and is held to the CA's constraints.
 * The authority's validators are not applied, because a good policy gives this name to no caller.
 */
export async function issueOwnCertificate(
  ready: ReadyAuthority,
  host: Host,
  names: readonly string[],
): Promise<ServerCertificate> {
  const { serverCsr } = await import("../../src/keygen/index.ts");
  const { csr, key } = await serverCsr(names);
  const source = { validators: { standards_compliance: {} }, valid_hours: ready.validHours };
  const authority = {
    ...ready,
    policy: compilePolicy(source) as CompiledPolicy,
    policyHash: await sha256Hex(JSON.stringify(source)),
    claimsRead: [],
    quota: undefined,
  };
  const { certificate, report } = await issue(
    authority,
    { caller: { username: OWN_CALLER, groups: [] }, method: OWN_CALLER },
    { host, requestId: crypto.randomUUID(), ip: undefined, headers: new Headers() },
    { csr, protocol: "serve" },
  );
  if (!certificate)
    throw new UsageError(`The CA cannot sign --tls-name ${names.join(", ")}:\n${formatReport(report).trimEnd()}`);
  const { pem, chain, serial, notBefore, notAfter } = certificate;
  return {
    pair: { cert: pem + chain, key },
    notBefore: notBefore.getTime(),
    notAfter: notAfter.getTime(),
    backdateSeconds: ready.signer.backdateSeconds,
    own: { serial, ca: ready.signer.pem },
  };
}

/** A certificate is also due if its CA has been replaced, if it is revoked, or if a wrong clock dated it in the future. */
export async function isDueForRenewal(
  certificate: ServerCertificate,
  { signer, ledger }: ReadyAuthority,
): Promise<boolean> {
  const now = Date.now();
  if (now < certificate.notBefore || now >= renewalTime(certificate) || certificate.own?.ca !== signer.pem) return true;
  return (await ledger?.findCertificate(certificate.own.serial))?.revokedAt !== undefined;
}
