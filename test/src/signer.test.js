import "reflect-metadata";
import { AuthorityKeyIdentifierExtension, SubjectKeyIdentifierExtension, X509Certificate } from "@peculiar/x509";
import { describe, expect, inject, test } from "vitest";
import { loadPolicies } from "../../src/index.ts";
import * as der from "../support/der.js";
import { check, faults, faultsOf, isSignedBy, issue, provider, readCertificate, signerOf } from "../support/engine.js";

const cas = inject("cas");
const HOST = { cn: "api.example.com", san: ["dns:api.example.com"] };
const SUBORDINATE = [{ cn: "Team CA", extensions: [der.CA_TRUE] }, { ca_status: { ca_requested: true } }];
const { plan } = await check(HOST);

test.each([
  "rsa",
  "P-256",
  "P-384",
  "P-521",
  "ed25519",
  "PKCS#1",
  "SEC1",
  "SEC1 without its public key",
  "intermediate",
])("a %s CA signs", async (kind) => {
  const signer = await signerOf(kind);
  const issued = await signer.sign(plan);
  const { certificate } = readCertificate(issued.pem);
  const ca = new X509Certificate(signer.pem);
  expect(await isSignedBy(certificate, signer.pem)).toBe(true);
  expect(certificate.issuerName.toArrayBuffer()).toEqual(ca.subjectName.toArrayBuffer());
  expect(certificate.getExtension(AuthorityKeyIdentifierExtension).keyId).toBe(
    ca.getExtension(SubjectKeyIdentifierExtension).keyId,
  );
  expect(issued.chain).toBe(kind === "intermediate" ? `${ca.toString("pem").trim()}\n` : "");
});

test("2,000 in a row all parse and verify, with distinct serials of 16 positive bytes", async () => {
  const signer = await signerOf();
  const publicKey = await new X509Certificate(signer.pem).publicKey.export(crypto);
  const serials = new Set();
  let shortest = Number.POSITIVE_INFINITY;
  let count = 0;
  // One signature in 256 has a short r or s. In the rare run that has met none, it goes on until it has.
  for (; count < 2000 || (shortest >= 32 && count < 10_000); count++) {
    const { pem, serial } = await signer.sign(plan);
    const certificate = new X509Certificate(pem);
    expect(await certificate.verify({ publicKey, signatureOnly: true }, crypto)).toBe(true);
    expect(certificate.serialNumber).toBe(serial);
    expect(serial).toMatch(/^[4-7][0-9a-f]{31}$/);
    serials.add(serial);
    const signature = new Uint8Array(certificate.signature);
    shortest = Math.min(shortest, signature[3], signature[5 + signature[3]]);
  }
  expect(serials.size).toBe(count);
  expect(shortest).toBeLessThan(32);
});

test("the hash suits the key unless one is chosen", async () => {
  const hashOf = async (...ca) =>
    readCertificate((await (await signerOf(...ca)).sign(plan)).pem).certificate.signatureAlgorithm.hash.name;
  expect([
    await hashOf("P-384"),
    await hashOf("P-384", { signing_hash: "sha256" }),
    await hashOf("rsa", { signing_hash: "sha512" }),
  ]).toEqual(["SHA-384", "SHA-256", "SHA-512"]);
});

test("the subject key identifier is the SHA-1 of the key", async () => {
  const { certificate } = await issue(HOST);
  const expected = await SubjectKeyIdentifierExtension.create(certificate.publicKey, false, crypto);
  expect(certificate.getExtension(SubjectKeyIdentifierExtension).keyId).toBe(expected.keyId);
});

describe("validity", () => {
  test("starts a minute back, and crosses into 2050", async () => {
    const { pem } = await (await signerOf("century", { valid_hours: 1.5 })).sign(
      plan,
      new Date("2049-12-31T23:00:00.900Z"),
    );
    const { notBefore, notAfter } = new X509Certificate(pem);
    expect([notBefore, notAfter]).toEqual([new Date("2049-12-31T22:59:00Z"), new Date("2050-01-01T00:30:00Z")]);
  });

  test("never outlives the CA, which signs nothing outside its own", async () => {
    const signer = await signerOf("P-256", { valid_hours: 1e9 });
    const { notAfter } = new X509Certificate(signer.pem);
    expect(new X509Certificate((await signer.sign(plan)).pem).notAfter).toEqual(notAfter);
    await expect(signer.sign(plan, notAfter)).rejects.toThrow("expired on");
    await expect(signer.sign(plan, new Date("2001-01-01"))).rejects.toThrow("is not valid until");
  });
});

test("the signer takes nothing but the plan of a passing check", async () => {
  const signer = await signerOf();
  const { csr } = await check(HOST);
  for (const forged of [undefined, csr, { ...plan }, Object.create(plan)])
    await expect(signer.sign(forged)).rejects.toThrow("only the plan of a passing check");
  expect(() => new plan.constructor(Symbol("approval"), {})).toThrow("Only a passing check");
});

test("a subordinate CA has path length 0, and is refused by a CA that may have none", async () => {
  const { constraints, keyUsageBits } = await issue(...SUBORDINATE);
  expect([constraints.ca, constraints.pathLength, constraints.critical, keyUsageBits]).toEqual([
    true,
    0,
    true,
    [0, 5, 6],
  ]);
  const last = await signerOf("intermediate");
  expect(await faults(...SUBORDINATE, { issuer: last.issuer })).toEqual(["issuable path_length_exceeded"]);
  await expect(last.sign((await check(...SUBORDINATE)).plan)).rejects.toThrow("path length");
});

test("the CA's own subject is refused", async () => {
  const { issuer } = await signerOf();
  expect(await faults({ subject: der.name(["O", "TEST"], ["CN", "P-256"]) }, {}, { issuer })).toEqual([
    "issuable subject_is_issuer",
  ]);
});

test("only the listed extensions are copied, and only if they are DER", async () => {
  const policy = loadPolicies({
    authentication: { a: { backend: "static", user: "a", secret: "a" } },
    signing_ca: { a: { cert_path: "a", key_path: "a", copy_extensions: ["1.2.3"] } },
    registration_authority: { a: { authentication: "a", signing_ca: "a", validators: {} } },
  }).get("a");
  const evaluate = async (value) =>
    policy.check(
      await der.request({
        ...HOST,
        extensions: [der.extension("1.2.3", value, true), der.extension("1.2.4", der.NULL)],
      }),
      { crypto: provider },
    );
  const { plan, report } = await evaluate(der.NULL);
  const { certificate } = readCertificate((await (await signerOf()).sign(plan)).pem);
  expect([certificate.getExtension("1.2.3").critical, certificate.getExtension("1.2.4")]).toEqual([true, null]);
  expect(report.warnings).toMatchObject([{ code: "extension_dropped", value: "1.2.4" }]);
  expect(faultsOf((await evaluate(der.hex("3005"))).report)).toEqual(["issuable malformed_extension"]);
});

test.each([
  ["another key", { key: cas.century.key }, "does not match its certificate"],
  ["a key of another type", { key: cas.rsa.key }, "does not match its certificate"],
  ["a SEC1 key of another curve", { key: cas["SEC1 without its public key"].key }, "does not match its certificate"],
  ["an encrypted key", { key: inject("files").encryptedKey }, "is encrypted"],
  ["a public key", { key: inject("files").publicKey }, "no BEGIN PRIVATE KEY block"],
  ["a key for its certificate", { cert: cas["P-256"].key }, "no BEGIN CERTIFICATE block"],
  ["a cut-off certificate", { cert: cas["P-256"].cert.slice(0, 300) }, "cut off"],
  ["an ordinary certificate", cas.leaf, "is not a CA certificate"],
  ["two unrelated certificates", { cert: cas["P-256"].cert + cas.rsa.cert }, "must be followed by its issuer"],
  ["a chain that is too deep", cas.tooDeep, "allows no CA this far below it"],
])("a CA with %s does not load", async (_, change, message) => {
  await expect(signerOf("P-256", change)).rejects.toThrow(message);
});

test.each([0, 3600])("backdate_seconds %i moves notBefore and leaves notAfter", async (backdate_seconds) => {
  const now = Math.ceil(Date.now() / 1000) * 1000;
  const { pem } = await (await signerOf("P-256", { backdate_seconds })).sign(plan, new Date(now));
  const { notBefore, notAfter } = new X509Certificate(pem);
  expect([now - notBefore, notAfter - now]).toEqual([backdate_seconds * 1000, 24 * 3_600_000]);
});

test.each([-1, 0.5, 604801, "60"])("a signer refuses backdate_seconds %j", async (backdate_seconds) => {
  await expect(signerOf("P-256", { backdate_seconds })).rejects.toThrow("backdate_seconds must be a whole number");
});
