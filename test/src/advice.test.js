import { describe, expect, test } from "vitest";
import { exampleCsr, parseName, parseSubject, suggestCsr } from "../../src/analysis/advice/index.ts";
import { compilePolicy } from "../../src/policy/index.ts";
import * as der from "../support/der.js";
import { check, FIXUP } from "../support/engine.js";

const HOSTS = { allow_cn_id: true, allow_dns_id: true };
const whitelist = (names, more) => ({ whitelist_names: { names, ...HOSTS, ...more } });

describe("a suggested CSR", () => {
  async function suggest(parts, validators) {
    const { csr } = await check(parts, validators, { fixups: FIXUP });
    return await suggestCsr(compilePolicy({ validators, fixups: FIXUP }), csr, undefined);
  }

  test("leaves out what is refused, adds what is required, and says so", async () => {
    const parts = {
      subject: der.name(["OU", "x"], ["CN", "db.example.org"]),
      san: ["dns:a.example.com", "upn:a@example.com"],
      extensions: [der.CA_TRUE, der.keyUsage(0, 5), der.extension("1.2.3", der.NULL, true)],
    };
    const validators = {
      ...whitelist(["%.example.com"]),
      subject: { allowed: { CN: ["%"], O: ["Acme"] }, required: ["O", "CN"] },
      public_key: { allowed_keys: { RSA: 3072 } },
      ext_key_usage: { allowed_usage: ["codeSigning"] },
    };
    expect(await suggest(parts, validators)).toEqual({
      spec: {
        key: "rsa-3072",
        subject: [
          { type: "O", value: "Acme" },
          { type: "CN", value: "a.example.com" },
        ],
        san: [expect.objectContaining({ type: "dns", value: "a.example.com" })],
        keyUsage: ["digitalSignature"],
        extKeyUsage: ["1.3.6.1.5.5.7.3.3"],
        isCa: false,
      },
      leftOut: [
        "OU=x",
        "CN=db.example.org",
        "the name 1.3.6.1.4.1.311.20.2.3:a@example.com",
        "the usage keyCertSign",
        "the extension 1.2.3",
        "CA:TRUE",
        "the key type EC P-256",
      ],
      added: ["O=Acme", "CN=a.example.com", "the usage codeSigning", "the key type RSA 3072"],
    });
  });

  test("is not offered where no name would be left", async () => {
    expect(await suggest({ cn: "db.example.org" }, whitelist(["%.example.com"]))).toBeUndefined();
  });
});

test.each([
  [
    {
      ...whitelist(["{user}.example.com", "api.example.com", "**.Bücher.example"]),
      blacklist_names: { domains: ["api.example.com"] },
    },
    ["api.xn--bcher-kva.example"],
    "api.xn--bcher-kva.example",
  ],
  [
    { whitelist_names: { names: ["spiffe://example.com/ns/%"], allow_uri_id: true } },
    [],
    "spiffe://example.com/ns/api",
  ],
  [{ common_name: { allowed_domains: [".example.org"] } }, ["api.example.org"], "api.example.org"],
])("the example for %j", async (validators, commonNames, name) => {
  const { subject, san } = await exampleCsr(compilePolicy({ validators }));
  expect([subject.map(({ value }) => value), san.map(({ value }) => value)]).toEqual([commonNames, [name]]);
});

test("subjects and names are read as people type them", () => {
  const expected = [
    { type: "O", value: "A, B/C" },
    { type: "CN", value: "x=y" },
  ];
  expect([parseSubject("O = A\\, B/C, CN=x=y"), parseSubject("/O=A, B\\/C/CN=x=y")]).toEqual([expected, expected]);
  expect(
    ["IP:10.0.0.1", "::1", "a@b", "urn:a", "bücher.example"].map((name) => Object.values(parseName(name)).join(" ")),
  ).toEqual(["ip 10.0.0.1", "ip ::1", "email a@b", "uri urn:a", "dns xn--bcher-kva.example"]);
  expect(() => parseName("dsn:a")).toThrow("must start with dns:");
  expect(() => parseSubject("cn=a")).toThrow('Did you mean "CN"?');
});

test("an example is one that its caller would get, or there is none", async () => {
  const policy = compilePolicy({ validators: whitelist(["%.{group}.example.com"]) });
  const namesFor = async (caller) => (await exampleCsr(policy, { caller }))?.san.map(({ value }) => value);
  expect([
    await namesFor({ username: "a", groups: ["pay"] }),
    await namesFor({ username: "a", groups: [] }),
    await namesFor(),
  ]).toEqual([["api.pay.example.com"], undefined, undefined]);
});
