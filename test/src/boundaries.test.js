// Cases on each side of a rule's edge, where one changed operator would give another verdict.
import { describe, expect, inject, test } from "vitest";
import { caWarnings, readCaChain } from "../../src/issue/index.ts";
import { lowerAscii, matchesPieces, parseNetwork, toAsciiHost } from "../../src/names/index.ts";
import * as der from "../support/der.js";
import { ALL_SLOTS, check, faults, issue, provider, readCertificate, signerOf } from "../support/engine.js";

const cas = inject("cas");
const STANDARDS = { standards_compliance: {} };
const [SERVER, MAIL, TIME] = [1, 4, 8].map((arc) => `1.3.6.1.5.5.7.3.${arc}`);
const partsOf = (parts) => (typeof parts === "string" ? { san: [parts] } : parts);
const codes = async (parts, ...rest) => (await faults(partsOf(parts), ...rest)).map((fault) => fault.split(" ")[1]);
const names = (...entries) => ({ whitelist_names: { names: entries, ...ALL_SLOTS } });
const labels = (...lengths) => `dns:${lengths.map((length) => "a".repeat(length)).join(".")}`;

test.each([
  ["dns:a.example..", ["empty_name"]],
  ["email:a@example..", ["empty_name"]],
  ["uri:urn:a..", []],
  ["uri:https://[2001:db8::1]:8443/a", []],
  ["uri:https://[2001:db8::g]/a", ["unreadable_uri"]],
  ["uri:a/b", []],
  ["uri:1a:b", ["unreadable_uri"]],
  [{ san: ["dns:a%.example", "uri:https://a/%zz"] }, ["unreadable_uri"]],
  [{ cn: "a", extensions: [der.extKeyUsages("1.2.2147483647")] }, []],
  [{ cn: "a", extensions: [der.extKeyUsages("1.2.2147483648")] }, ["unreadable_oid"]],
])("under any policy, %j gives %j", async (parts, expected) => {
  expect(await codes(parts)).toEqual(expected);
});

test.each([
  [labels(63, 1), []],
  [labels(64, 1), ["label_too_long"]],
  [labels(63, 63, 63, 61), []],
  [labels(63, 63, 63, 62), ["name_too_long"]],
  ["dns:a..b", ["empty_label"]],
  ["email:a.b@example.com", []],
  ["uri:https://-a.example/", ["bad_label"]],
  ["uri:https://[2001:db8::1]/", []],
  [{ cn: "𝒜".repeat(64) }, []],
  [{ cn: "a".repeat(65) }, ["bad_common_name_length"]],
  [{ cn: "", san: ["dns:a"] }, ["bad_common_name_length"]],
  [{ cn: "Dr. A_b" }, []],
  [{ cn: "a_b" }, []],
  [{ san: ["uri:spiffe://example.com/a", "dns:a.example.com"] }, []],
  [{ cn: "a", extensions: [der.keyUsage(0), der.extKeyUsages(SERVER), der.extension("1.2.3", der.NULL)] }, []],
])("under standards_compliance, %j gives %j", async (parts, expected) => {
  expect(await codes(parts, STANDARDS)).toEqual(expected);
});

test.each([
  [names("{user}.a.test", "{group}.a.test"), "dns:pay.a.test", []],
  [names("{user}.a.test", "{group}-x.a.test"), "dns:web-x.a.test", ["name_not_allowed"]],
  [names("{group}.{group}.test"), "dns:pay.pay.test", []],
  [names("{group}.{group}.test"), "dns:pay.db.test", ["name_not_allowed"]],
  [names("%@a.test"), "email:a@a.test@b.test", ["name_not_allowed"]],
  [names("10.0.0.1"), "dns:10.0.0.1", ["name_not_allowed"]],
  [
    names("%@a.test", "cn:%"),
    { subject: der.name(["emailAddress", "ceo@b.test"]), extensions: [der.extKeyUsages(SERVER, MAIL)] },
    ["name_not_allowed"],
  ],
  [{ alternative_names: { allowed_domains: ["a.test"] } }, "email:b@b.a.test", ["name_type_not_allowed"]],
  [{ alternative_names: { allowed_domains: ["a.test"] } }, "ip:10.0.0.1", ["name_type_not_allowed"]],
  [{ alternative_names_ip: { allowed_networks: ["10.0.0.0/8"] } }, "dns:10.0.0.1", ["name_not_allowed"]],
  [{ blacklist_names: { domains: ["a.test"] } }, { cn: "%ff%20%61.test" }, ["name_denied"]],
  [{ blacklist_names: { domains: ["a.test"] } }, 'email:"a.test"@b.test', ["name_denied"]],
  [{ blacklist_names: { domains: ["a.test"] } }, "email:a.test@b.test", []],
  [{ blacklist_names: { domains: ["a.test"] } }, { cn: "b..a..test" }, ["name_denied"]],
  [{ blacklist_names: { domains: ["db-1.a.test"] } }, "dns:d*-*1.a.test", ["name_denied"]],
  [{ blacklist_names: { domains: ["db-1.a.test"] } }, "dns:d*x*1.a.test", []],
])("%j gives %j the codes %j", async (validators, parts, expected) => {
  expect(await codes(parts, validators, { caller: { username: "web", groups: ["pay", "db"] } })).toEqual(expected);
});

test.each([
  [names("{user}.a.test"), { san: ["dns:web.a.test", "dns:b.test"] }],
  [{ subject: { allowed: { O: ["{group}"] } } }, { subject: der.name(["O", "pay"], ["OU", "a"]) }],
])("under %j a refusal outweighs what is deferred", async (validators, parts) => {
  expect((await check(parts, validators)).report.verdict).toBe("fail");
});

test("pieces match in order, and do not overlap", () => {
  const table = {
    "a*b*c": ["abc", "axbxc"],
    "ab*ba": ["abba"],
    "*b*b*": ["bb", "abba"],
    "a*": ["a", "abc", "axbxc", "acb", "aba", "abba"],
  };
  const texts = ["a", "b", "bb", "abc", "axbxc", "acb", "aba", "abba"];
  for (const [pattern, matching] of Object.entries(table))
    expect(
      texts.filter((text) => matchesPieces(pattern.split("*"), text)),
      pattern,
    ).toEqual(matching);
});

test("only ASCII is folded, and only a host has an ASCII form", () => {
  expect([lowerAscii("A\u212aÉ"), toAsciiHost("é.test/a"), toAsciiHost("a@é.test"), toAsciiHost("é\u200d<")]).toEqual([
    "a\u212aÉ",
    undefined,
    undefined,
    undefined,
  ]);
});

test.each(["10.0.0.0/8/8", "10.0.0.0/08", "10.0.0.0/8.0", "10.0.0.0/+8", "::ffff:0.0.0.0/95"])(
  "%s is no range",
  (entry) => {
    expect(() => parseNetwork(entry)).toThrow();
  },
);

describe("a CA", () => {
  test.each([
    ["uri:https://vault.example.com/a", ["name_constraint"]],
    ["uri:https://a@vault.example.com:8443/a", ["name_constraint"]],
    ["uri:https://a.vault.example.com/", ["name_constraint"]],
    ["uri:https://b.example.com/vault.example.com", []],
    ["email:ceo@example.org", []],
    ["email:ceo@example.com", ["name_constraint"]],
  ])("that excludes a URI host and a mailbox gives %s the codes %j", async (name, expected) => {
    expect(await codes(name, {}, { issuer: (await signerOf("excluding")).issuer })).toEqual(expected);
  });

  test("ends with the first of its chain to expire, and may issue a CA within its path length", async () => {
    const [under, root] = await Promise.all(["shortLivedRoot", "P-256"].map((name) => signerOf(name)));
    expect(under.issuer).toMatchObject({ not_after: root.issuer.not_after, may_issue_ca: true });
  });

  test.each([
    ["crlOnly", {}, "keyCertSign"],
    ["P-256", { valid_hours: 0 }, "above 0"],
    ["P-256", { signing_hash: "sha1" }, "signing_hash"],
    [
      "P-256",
      {
        cert: Object.values(cas)
          .map(({ cert }) => cert)
          .join(""),
      },
      "over 10 certificates",
    ],
  ])("%s does not load in case %#", async (name, options, message) => {
    await expect(signerOf(name, options)).rejects.toThrow(message);
  });

  test("with a critical extension that clients do not know is warned of, and its own key identifier is used", async () => {
    const warnings = caWarnings(await readCaChain(cas.unknownCritical.cert, provider), 1, 0);
    expect(warnings).toMatchObject([
      { code: "ca_not_strict", message: expect.stringContaining("critical extension 1.2.3") },
    ]);
    const { pem } = await (await signerOf("unknownCritical")).sign((await check({ cn: "a" })).plan);
    expect(readCertificate(pem).certificate.getExtension("2.5.29.35").keyId).toBe("0102");
  });
});

test.each([
  [
    { cn: "a" },
    {
      "2.5.29.15": true,
      "2.5.29.19": true,
      "2.5.29.37": false,
      "2.5.29.14": false,
      "2.5.29.35": false,
      "2.5.29.17": undefined,
    },
  ],
  [
    { cn: "a", san: ["dns:a"], extensions: [der.extKeyUsages(TIME)] },
    { "2.5.29.17": false, "2.5.29.37": true },
  ],
  [
    { san: ["dns:a"], extensions: [der.extKeyUsages(TIME, SERVER)] },
    { "2.5.29.17": true, "2.5.29.37": false },
  ],
])("in case %#, the right extensions are critical", async (parts, expected) => {
  const { certificate } = await issue(parts);
  expect(
    Object.fromEntries(Object.keys(expected).map((oid) => [oid, certificate.getExtension(oid)?.critical])),
  ).toEqual(expected);
});
