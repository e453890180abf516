import { describe, expect, inject, test } from "vitest";
import { caWarnings, readCaChain } from "../../src/issue/index.ts";
import * as der from "../support/der.js";
import {
  check,
  FIXUP,
  faults,
  firstFinding,
  isSignedBy,
  provider,
  readCertificate,
  signerOf,
} from "../support/engine.js";

const cas = inject("cas");
const files = inject("files");
const HOST = { cn: "api.example.com", san: ["dns:api.example.com"] };
const [SERVER, CLIENT, CODE, MAIL] = [1, 2, 3, 4].map((arc) => `1.3.6.1.5.5.7.3.${arc}`);
const blocksOf = (pem) => pem.match(/-----BEGIN.*?-----END CERTIFICATE-----\n/gs);
// As the page gets it.
const issuerOf = async (name) => JSON.parse(JSON.stringify((await signerOf(name)).issuer));
const ia5 = (text) => der.tlv(0x16, der.utf8(text));

describe("name constraints", async () => {
  const issuer = await issuerOf("limited");

  test.each([
    ...[
      "dns:example.com",
      "dns:A.B.EXAMPLE.com",
      "dns:*.a.example.com",
      "dns:notvault.example.com",
      "ip:10.8.255.255",
      "email:CEO@Example.com",
      "uri:spiffe://a.example.com:8443/x",
      "upn:a@example.org",
    ].map((name) => ({ san: [name] })),
    { cn: "Build Agent" },
    { cn: "localhost" },
    { cn: "db.example.org", san: ["dns:example.com"] },
    { subject: der.name(["emailAddress", ia5("a@example.com")]) },
  ])("allow %j", async (parts) => {
    expect(await faults(parts, {}, { issuer })).toEqual([]);
  });

  test.each([
    ["dns:notexample.com", 'is outside the name constraint DNS:example.com of the CA "O=Test, CN=limited root"'],
    ["dns:a.VAULT.example.com", "is excluded by the name constraint DNS:vault.example.com"],
    ["dns:*.example.com", "would cover a name that is excluded"],
    ["dns:v*.example.com", "would cover a name that is excluded"],
    ["dns:a..example.com", "is malformed"],
    ["ip:11.0.0.1", 'outside the name constraint IP:10.0.0.0/255.0.0.0 of the CA "O=Test, CN=limited"'],
    ["ip:10.9.0.1", "is excluded"],
    ["ip:00000000000000000000ffff0a010001", "is outside"],
    ["ip:00000000000000000000ffff0a090001", "is excluded"],
    ["email:a@sub.example.com", "is outside"],
    ["email:ceo@EXAMPLE.com", "is excluded"],
    ['email:"ceo"@example.com', "is excluded"],
    ["email:a..b@example.com", "is malformed"],
    ["uri:spiffe://example.com/a", "is outside"],
    ["uri:spiffe://a.example.com/a:b", "is outside"],
    ["uri:urn:a:b", "cannot compare"],
    ["uri:https://10.0.0.1/", "cannot compare"],
    [{ cn: "db.example.org", san: ["ip:10.0.0.1"] }, "db.example.org is outside"],
    [{ cn: "10.0.0.1", san: ["ip:10.0.0.1"] }, "10.0.0.1 is outside the name constraint DNS"],
    [{ cn: "*.example.org" }, "is outside"],
    [{ subject: der.name(["emailAddress", ia5("a@example.org")]) }, "is outside"],
    [{ subject: der.name(["emailAddress", "a@example.com"]) }, "is malformed"],
  ])("refuse %j: %s", async (name, message) => {
    expect(await firstFinding(typeof name === "string" ? { san: [name] } : name, {}, { issuer })).toMatchObject({
      code: "name_constraint",
      message: expect.stringContaining(message),
    });
  });

  test("hold for a name that a fixup adds", async () => {
    const parts = { cn: "db.example.org", san: ["dns:example.com"] };
    expect(await faults(parts, {}, { issuer, fixups: FIXUP })).toEqual(["issuable name_constraint"]);
  });

  test.each([
    [{ subject: der.name(["O", " ACME "], ["CN", "a"]) }, true],
    [{ san: ["dns:a"] }, true],
    [{ subject: der.name(["CN", "a"], ["O", "Acme"]) }, false],
    [{ subject: der.name(["O", "Acme, OU=x"]) }, false],
    [{ subject: der.seq(der.set(der.nameAttribute("O", "Acme"), der.nameAttribute("CN", "a"))) }, false],
    [{ subject: der.name(["O", "Acme"], ["OU", "secret"], ["CN", "a"]) }, false],
    [{ san: [der.tlv(0xa4, der.name(["O", "Other"]))] }, false],
  ])("on directory names, case %#", async (parts, passes) => {
    expect(await faults(parts, {}, { issuer: await issuerOf("directory") })).toEqual(
      passes ? [] : ["issuable name_constraint"],
    );
  });

  test("refuse more comparisons than clients will make", async () => {
    const permitted = Array.from({ length: 501 }, (_, index) => ({ type: "dns", value: `n${index}.example.com` }));
    const san = (count) => permitted.slice(0, count).map(({ value }) => `dns:${value}`);
    const options = { issuer: { ...issuer, limits: [{ ca: "CN=A", permitted }] } };
    expect([await faults({ san: san(499) }, {}, options), await faults({ san: san(500) }, {}, options)]).toEqual([
      [],
      ["issuable name_constraint"],
    ]);
  });
});

describe("the chain's extended key usages", () => {
  const asking = (...oids) => ({ ...HOST, extensions: [der.extKeyUsages(...oids)] });

  test("narrow the defaults, and refuse what is asked beyond them", async () => {
    const signer = await signerOf("limited");
    const options = { issuer: signer.issuer };
    expect(readCertificate((await signer.sign((await check(HOST, {}, options)).plan)).pem).extKeyUsages).toEqual([
      SERVER,
    ]);
    expect(await faults(asking(MAIL), {}, options)).toEqual([]);
    expect(await firstFinding(asking(SERVER, CLIENT), {}, options)).toMatchObject({
      code: "usage_outside_ca",
      value: "clientAuth",
      message: expect.stringContaining("CN=limited root"),
    });
    expect(await firstFinding(HOST, { ext_key_usage: { allowed_usage: ["clientAuth"] } }, options)).toMatchObject({
      code: "no_usage",
      message: expect.stringContaining("CN=limited root"),
    });
  });

  test("take anyExtendedKeyUsage for no usage of TLS or mail, as OpenSSL does not", async () => {
    const options = { issuer: await issuerOf("anyUsage") };
    expect([await faults(asking(CODE, CLIENT), {}, options), await faults(asking(SERVER), {}, options)]).toEqual([
      [],
      ["issuable usage_outside_ca"],
    ]);
  });

  test("and its constraints bind the signer, even where the check was not told of them", async () => {
    const signer = await signerOf("limited");
    const sign = async (parts, validators) => await signer.sign((await check(parts, validators)).plan);
    expect(readCertificate((await sign(HOST)).pem).extKeyUsages).toEqual([SERVER]);
    await expect(sign({ san: ["dns:example.org"] })).rejects.toThrow("outside the name constraint");
    await expect(sign(asking(CLIENT))).rejects.toThrow("is outside those of the CA");
    await expect(sign(HOST, { ext_key_usage: { allowed_usage: ["clientAuth"] } })).rejects.toThrow("allows none");
  });
});

describe("a CA's files", async () => {
  const { plan } = await check(HOST);
  const [intermediate, root] = blocksOf(cas.intermediate.cert);
  const bundle = der.unarmor(files.chainBundle);

  test.each(
    Object.entries({
      "in reverse order": { cert: root + intermediate },
      "with duplicates and text between": { cert: `${root}subject=x\n${intermediate}${root}${intermediate}` },
      "as DER": {
        cert: der.join(der.unarmor(root), der.unarmor(intermediate)),
        key: der.unarmor(cas.intermediate.key),
      },
      "as DER in base64": { cert: der.base64(bundle), key: der.base64(der.unarmor(cas.intermediate.key)) },
      "as PKCS#7": { cert: files.chainBundle },
      "as PKCS#7 in DER": { cert: bundle },
      "as PKCS#7 in BER, under the label that Windows gives it": {
        cert: der.pem(der.join([0x30, 0x80], bundle.subarray(4), [0, 0]), "CERTIFICATE"),
      },
      "as a TRUSTED CERTIFICATE": { cert: files.trusted + root },
      "as one file in UTF-16": Object.fromEntries(
        ["cert", "key"].map((name) => [name, der.utf16(`\ufeff${cas.intermediate.key}${root}${intermediate}`, true)]),
      ),
    }),
  )("are read %s", async (_, change) => {
    const signer = await signerOf("intermediate", change);
    const { pem, chain } = await signer.sign(plan);
    expect([signer.pem, chain, await isSignedBy(readCertificate(pem).certificate, intermediate)]).toEqual([
      intermediate + root,
      intermediate,
      true,
    ]);
  });

  test.each(["PKCS#1", "SEC1"])("hold a %s key as DER", async (kind) => {
    expect((await signerOf(kind, { key: der.unarmor(cas[kind].key) })).pem).toBe(cas[kind].cert);
  });

  test("a self-issued intermediate is sent, with or without its root", async () => {
    const [own] = blocksOf(cas.selfIssued.cert);
    for (const cert of [cas.selfIssued.cert, own])
      expect((await (await signerOf("selfIssued", { cert })).sign(plan)).chain).toBe(own);
  });

  test.each([
    ["another root of that name", { cert: intermediate + cas.namesake.cert }, "did not sign"],
    ["the root's key", { key: cas["P-384"].key }, "does not match its certificate"],
    [
      "an intermediate outside its root's constraints",
      cas.outsideItsRoot,
      "is outside the name constraint dirName:O=Acme",
    ],
    [
      "PKCS#12 for its certificate",
      { cert: files.pkcs12 },
      "PKCS#12 file. Extract it with `openssl pkcs12 -in FILE -nokeys",
    ],
    [
      "PKCS#12 for its key",
      { key: der.fromBase64(files.pkcs12) },
      "PKCS#12 file. Extract it with `openssl pkcs12 -in FILE -nocerts",
    ],
    ["an OpenSSH key", { key: der.pem(der.utf8("openssh-key-v1"), "OPENSSH PRIVATE KEY") }, "ssh-keygen -p"],
    ["an encrypted DER key", { key: der.unarmor(files.encryptedKey) }, "is encrypted"],
    ["a cut-off key", { key: cas.intermediate.key.slice(0, 90) }, "cut off"],
    ["an RSA key of 1024 bits", cas["rsa-1024"], "the CA's key is RSA 1024"],
  ])("do not load with %s", async (_, change, message) => {
    await expect(signerOf("intermediate", change)).rejects.toThrow(message);
  });
});

test("a CA is warned of when it is about to expire, or strict clients refuse it, or its chain cannot be verified", async () => {
  const DAY = 86_400_000;
  const warnings = async (name, validHours, daysAgo) =>
    caWarnings(await readCaChain(cas[name].cert, provider), validHours, Date.now() - daysAgo * DAY).map(
      ({ code, message }) => `${code}: ${message}`,
    );
  expect(await warnings("intermediate", 24, 1)).toEqual([]);
  expect(await warnings("intermediate", 24, 0)).toEqual([expect.stringMatching(/^ca_expiring: .* in 29 days$/)]);
  expect(await warnings("intermediate", 24 * 40, 5)).toEqual([expect.stringContaining("already cut short")]);
  expect(await warnings("sha1", 24, 1)).toEqual([
    expect.stringMatching(/^ca_not_strict: .*SHA-1 and requires certificate policies/),
  ]);
  expect(await warnings("directory", 24, 1)).toEqual([expect.stringContaining("a type that Go does not read")]);
  expect(await warnings("underBrainpool", 24, 1)).toEqual([expect.stringMatching(/^ca_unverified: .*brainpool/)]);
});
