// The two ways to renew: with a secret or a bearer token, and with the present certificate's key.

import { sign, X509Certificate } from "node:crypto";
import { shownPath } from "../../node/system/index.ts";
import type { CsrContents } from "../../src/analysis/advice/index.ts";
import { toBytes, toPem } from "../../src/base/index.ts";
import { renewalProofText } from "../../src/delegation/index.ts";
import { type KeyAlgorithm, makeCsr, makeRenewalCsr } from "../../src/keygen/index.ts";
import { type Certificate, serialOf } from "../../src/x509/index.ts";
import { Failure } from "../system/exit.ts";
import { readChain } from "./certificate-matching.ts";
import type { KeyAndCertificateFiles } from "./key-and-certificate-files.ts";
import type { StoredKey } from "./key-file.ts";
import type { Answer, Server } from "./server.ts";

export interface CertificateSource {
  /** Whether the source has a secret or a bearer token. It can then read the policy, and replace a revoked certificate. */
  readonly hasCredentials: boolean;
  /** What to do if the CSR is refused. The report speaks of a CSR, which this user has not written. */
  readonly refusalAdvice?: string;
  makeCsr(keys: CryptoKeyPair, files: KeyAndCertificateFiles): Promise<string>;
  submit(csr: string, files: KeyAndCertificateFiles): Promise<Answer>;
  /** Takes the place of generating a key. */
  newKeys?(algorithm: KeyAlgorithm): Promise<CryptoKeyPair>;
}

export function byCredentials(
  server: Server,
  authority: string,
  contents: CsrContents,
  validHours: number | undefined,
): CertificateSource {
  return {
    hasCredentials: true,
    makeCsr: (keys) => makeCsr(contents, keys),
    submit: (csr) => server.call("sign", authority, { fields: { csr, valid_hours: validHours } }),
  };
}

/** Throws a Failure unless the files hold a certificate and its key. */
export function presentPair(files: KeyAndCertificateFiles): { certificate: Certificate; stored: StoredKey } {
  const [certificate, stored] = [readChain(files.certificates)?.[0], files.readKey()];
  const [cert, key] = [shownPath(files.certPath), shownPath(files.keyPath)];
  const otherwise = "get a new certificate with `kedge enrol` or `kedge request`";
  if (!certificate) throw new Failure(`${cert} holds no certificate that can be read. Correct --cert, or ${otherwise}`);
  if (!stored) throw new Failure(`${key} is missing or empty. Give the key of ${cert} as --key, or ${otherwise}`);
  if (!new X509Certificate(toBytes(certificate.der)).checkPrivateKey(stored.key))
    throw new Failure(`${key} does not hold the key of ${cert}. Give that key as --key, or ${otherwise}`);
  return { certificate, stored };
}

export function byCertificate(server: Server, authority: string): CertificateSource {
  return {
    hasCredentials: false,
    refusalAdvice:
      "A renewal keeps the certificate's subject and SANs. If the key is at fault, add --new-key. For other names, use `kedge enrol` or `kedge request`.",
    makeCsr: (keys, files) => makeRenewalCsr(presentPair(files).certificate, keys),
    async submit(csr, files) {
      const { certificate, stored } = presentPair(files);
      const serial = serialOf(certificate);
      // The reply gives the server's time, so that a host with a wrong clock still makes a fresh proof.
      if (!(await server.certificateStatus(authority, serial)))
        throw new Failure(`${server.url} cannot renew by certificate. Check --url, or have the server upgraded`);
      const claim = { url: server.urlOf("renew", authority), time: new Date(server.clock.now()).toISOString(), csr };
      const hash = stored.kind === "ed25519" ? null : "sha256";
      const signature = sign(hash, Buffer.from(renewalProofText({ ...claim, serial })), stored.key).toString("base64");
      const fields = { ...claim, certificate: toPem("CERTIFICATE", certificate.der), signature };
      return await server.call("renew", authority, { fields });
    },
  };
}
