// The engine as its suite calls it, on whichever WebCrypto this project tests.
import "reflect-metadata";
import * as x509 from "@peculiar/x509";
import { inject } from "vitest";
import { compilePolicy, loadSigner } from "../../src/index.ts";
import { request } from "./der.js";

export const provider = globalThis.providerUnderTest;
export const SEEDED = { seed: 20261220 };
export const ALL_SLOTS = {
  allow_cn_id: true,
  allow_dns_id: true,
  allow_ip_id: true,
  allow_email_id: true,
  allow_uri_id: true,
  allow_upn_id: true,
};
export const FIXUP = { enforce_alternative_names_present: {} };

export function from(ip) {
  return { ip, headers: new Headers() };
}

/** `input` is a CSR, or the parts to build one from. */
export async function check(input, validators = {}, { fixups, custom, ...options } = {}) {
  const bytes = typeof input === "string" || input instanceof Uint8Array ? input : await request(input);
  return await compilePolicy({ validators, fixups }, { validators: custom }).check(bytes, {
    crypto: provider,
    ...options,
  });
}

/** What failed, as "validator code", and what was deferred. Empty for a pass. */
export function faultsOf({ results }) {
  return results.flatMap(({ validator, status, findings }) =>
    status === "deferred" ? `${validator} deferred` : findings.map(({ code }) => `${validator} ${code}`),
  );
}

export async function faults(...parameters) {
  return faultsOf((await check(...parameters)).report);
}

export async function firstFinding(...parameters) {
  return (await check(...parameters)).report.results.find(({ status }) => status === "fail")?.findings[0];
}

export function signerOf(ca = "P-256", options = {}) {
  return loadSigner({ ...inject("cas")[ca], crypto: provider, ...options });
}

/** A certificate as an independent library reads it. */
export function readCertificate(pem) {
  const certificate = new x509.X509Certificate(pem);
  const names = certificate.getExtension(x509.SubjectAlternativeNameExtension)?.names.items ?? [];
  const flags = certificate.getExtension(x509.KeyUsagesExtension).usages;
  return {
    certificate,
    names: names.map(({ type, value }) => `${type === "url" ? "uri" : type}:${value}`),
    keyUsageBits: [0, 1, 2, 3, 4, 5, 6, 7, 8].filter((bit) => flags & (1 << bit)),
    extKeyUsages: [...certificate.getExtension(x509.ExtendedKeyUsageExtension).usages],
    constraints: certificate.getExtension(x509.BasicConstraintsExtension),
  };
}

export async function issue(input, validators, options) {
  const { plan } = await check(input, validators, options);
  return readCertificate((await (await signerOf()).sign(plan)).pem);
}

export async function isSignedBy(certificate, caPem) {
  return await certificate.verify(
    { publicKey: new x509.X509Certificate(caPem).publicKey, signatureOnly: true },
    crypto,
  );
}
