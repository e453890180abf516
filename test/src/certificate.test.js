// What clients would refuse in a certificate is changed with a warning, or the CSR is refused.
import { describe, expect, inject, test } from "vitest";
import * as der from "../support/der.js";
import { check, faults, firstFinding, issue } from "../support/engine.js";

const warningsOf = async (parts) =>
  (await check(parts)).report.warnings.map(({ code, value }) => (value ? `${code} ${value}` : code));

test("only the strings that Go cannot parse are encoded anew", async () => {
  const printable = (text) => der.tlv(0x13, der.utf8(text));
  const universal = der.tlv(0x1c, der.hex("000000e5 0001f600"));
  const kept = [
    ["C", printable("SE")],
    ["CN", printable("*.a&b")],
  ];
  const subject = der.name(
    ["OU", printable("web_team")],
    ["O", universal],
    ["emailAddress", printable("a@b")],
    ...kept,
  );
  const expected = der.name(["OU", "web_team"], ["O", "å😀"], ["emailAddress", "a@b"], ...kept);
  expect(der.latin1(new Uint8Array((await issue({ subject })).certificate.rawData))).toContain(der.latin1(expected));
  expect(await warningsOf({ subject, san: ["dns:a"] })).toEqual(
    ["web_team", "å😀", "a@b"].map((value) => `attribute_reencoded ${value}`),
  );
});

describe("key usages", () => {
  const asking = (...bits) => ({ san: ["dns:a"], extensions: [der.keyUsage(...bits)] });

  test.each([
    [[0, 2, 3], [0], ["usage_dropped keyEncipherment", "usage_dropped dataEncipherment"]],
    [[0, 1, 4, 7], [0, 1, 4, 7], []],
    [[0, 8], [0], ["usage_dropped decipherOnly"]],
    [
      [0, 4, 7, 8],
      [0, 4],
      ["usage_dropped encipherOnly", "usage_dropped decipherOnly"],
    ],
    [[4], [4], ["no_digital_signature"]],
  ])("%j on an EC key become %j", async (asked, signed, warnings) => {
    expect([(await issue(asking(...asked))).keyUsageBits, await warningsOf(asking(...asked))]).toEqual([
      signed,
      warnings,
    ]);
  });

  test.each([
    ["rsa", [0, 2, 3]],
    ["rsa-pss", [0]],
    ["ed25519", [0]],
    ["dsa", [0]],
  ])("on a %s key", async (kind, signed) => {
    expect((await issue(inject("requests")[`every usage, ${kind}`])).keyUsageBits).toEqual(signed);
  });

  test("are refused if none is left, and the policy still sees all that was asked", async () => {
    expect(await firstFinding(asking(2))).toMatchObject({
      code: "no_usage",
      message: expect.stringContaining("cannot serve keyEncipherment"),
    });
    expect(await faults(asking(0, 2), { key_usage: { allowed_usage: ["digitalSignature"] } })).toEqual([
      "key_usage usage_not_allowed",
    ]);
  });

  test("need no digitalSignature outside TLS", async () => {
    expect(await warningsOf({ cn: "a", extensions: [der.keyUsage(4), der.extKeyUsages("1.3.6.1.5.5.7.3.4")] })).toEqual(
      [],
    );
  });
});

test.each([
  ["CN=Acme CA", [["CN", " ACME  ca "]], true],
  ["CN=Åke CA", [["CN", "a\u030ake\u00a0CA"]], true],
  [
    "O=A, CN=B",
    [
      ["CN", "B"],
      ["O", "A"],
    ],
    false,
  ],
  ["CN=Acme CA", [["CN", "AcmeCA"]], false],
  ["O=A, CN=B", [["O", "A, CN=B"]], false],
])("under the CA %s, whether %j is its own subject", async (subject, pairs, isSame) => {
  const issuer = { subject, not_after: "", may_issue_ca: false };
  expect(await faults({ subject: der.name(...pairs) }, {}, { issuer })).toEqual(
    isSame ? ["issuable subject_is_issuer"] : [],
  );
});

test.each([
  ...[
    "spiffe://example.com./a",
    "https://a..b/",
    "https://a b/",
    "https://a:b/",
    "https://a/%zz",
    "://a",
    "https://[::1/",
  ].map((uri) => [{ san: [`uri:${uri}`] }, "unreadable_uri"]),
  [{ cn: "a", extensions: [der.extKeyUsages("2.25.2147483648")] }, "unreadable_oid"],
  [{ subject: der.name(["1.2.2147483648", "a"]) }, "unreadable_oid"],
  ...["a\x7f", "a\x85", "a\x9f"].map((cn) => [{ cn }, "control_character"]),
])("case %# is refused under any policy", async (parts, code) => {
  expect(await faults(parts)).toEqual([`issuable ${code}`]);
});

test("a UPN with no subject is signed, with a warning that Go will refuse it", async () => {
  expect([await warningsOf({ san: ["upn:a@b"] }), await warningsOf({ cn: "a", san: ["upn:a@b"] })]).toEqual([
    ["subject_needed"],
    [],
  ]);
});

test("a challenge password in the subject is refused", async () => {
  expect(await firstFinding({ subject: der.name(["1.2.840.113549.1.9.7", "sesame"]) })).toMatchObject({
    code: "malformed",
    message: expect.stringMatching(/^(?!.*sesame).*challenge password/),
  });
});

test.each([
  [{ cn: "api.example.com" }, ["no_san"]],
  [{ cn: "api.example.com", san: ["dns:api.example.com"] }, []],
  [{ cn: "maria", extensions: [der.extKeyUsages("1.3.6.1.5.5.7.3.2")] }, []],
  [{ cn: "Team CA", extensions: [der.CA_TRUE] }, []],
])("only a server certificate is warned of having no SAN: %#", async (parts, warnings) => {
  expect(await warningsOf(parts)).toEqual(warnings);
});

describe("the fixup common_name_from_san", () => {
  const fixups = { common_name_from_san: {} };
  const ofLength = (length) => `${"a".repeat(length - 12)}.example.com`;

  test.each([
    [{ san: ["ip:10.0.0.1", "dns:10.0.0.1", "dns:API.example.com.", "dns:b.example.com"] }, "CN=api.example.com"],
    [{ san: [`dns:${ofLength(65)}`, `dns:${ofLength(64)}`] }, `CN=${ofLength(64)}`],
    [{ san: [`dns:${ofLength(65)}`, "email:a@example.com"] }, ""],
    [{ subject: der.name(["O", "Acme"]), san: ["dns:a.example.com"] }, "O=Acme, CN=a.example.com"],
    [{ cn: "Own", san: ["dns:a.example.com"] }, "CN=Own"],
  ])("gives the right subject, and a SAN extension that is critical only without one: %#", async (parts, subject) => {
    const { certificate } = await issue(parts, {}, { fixups });
    expect([certificate.subject, certificate.getExtension("2.5.29.17").critical]).toEqual([subject, subject === ""]);
  });

  test("adds a CN that the policy validates like any other", async () => {
    const csr = { san: ["dns:a.example.com"] };
    const onlySans = { whitelist_names: { names: ["%.example.com"], allow_dns_id: true } };
    expect(await faults(csr, onlySans)).toEqual([]);
    expect(await firstFinding(csr, onlySans, { fixups })).toMatchObject({
      field: "subject.CN",
      message: expect.stringContaining("copied from a SAN"),
    });
    expect((await check(csr, { subject: { allowed: { O: ["%"] } } }, { fixups })).report.verdict).toBe("fail");
  });
});
