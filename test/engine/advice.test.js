import { describe, expect, test } from "vitest";
import { exampleCsr, parseName, parseSubject, suggestCsr } from "../../src/analysis/advice/index.ts";
import { lintConfig } from "../../src/analysis/lint/index.ts";
import { loadConfig } from "../../src/config/index.ts";
import { compilePolicy } from "../../src/policy/index.ts";
import * as der from "../support/der.js";
import { check, FIXUP, faults } from "../support/engine.js";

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
  const { subject, san } = await exampleCsr(compilePolicy({ validators }), undefined);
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

describe("lint", () => {
  function lint(validators, { fixups, ca, secret = { env: "A" }, standards = { standards_compliance: {} } } = {}) {
    return lintConfig(
      loadConfig({
        authentication: { a: { backend: "static", user: "a", secret } },
        signing_ca: { a: { cert_path: "a", key_path: "a", ...ca } },
        registration_authority: {
          a: { authentication: "a", signing_ca: "a", validators: { ...standards, ...validators }, fixups },
        },
      }),
    );
  }
  const SOUND = whitelist(["%.example.com"]);
  const brief = (warnings) =>
    warnings
      .filter(({ code }) => code !== "deprecated_validator")
      .map(({ code, path }) => code + (/\[\d+\]$/.exec(path) ?? ""));

  test.each([
    [
      whitelist([
        "%.example.com",
        "example.com",
        "%.%.example.com",
        "*.example.com",
        "{user}.team.example.org",
        "localhost",
        "{user}",
      ]),
      {},
      [],
    ],
    [{}, {}, ["any_name"]],
    [{ blacklist_names: { domains: ["a.org"] } }, {}, ["any_name"]],
    [{ common_name: { allowed_domains: ["a.org"] } }, {}, ["san_unchecked"]],
    [{ alternative_names: { allowed_domains: ["a.org"] } }, {}, ["cn_unchecked"]],
    [
      whitelist(["%.com", "**.co.uk", "api.example.%", "%.example.co"]),
      {},
      ["top_level_domain[0]", "top_level_domain[1]", "top_level_domain[2]"],
    ],
    [
      { ...SOUND, common_name: { allowed_domains: [".com"] }, source_cidrs: { cidrs: ["::/0"] } },
      {},
      ["top_level_domain[0]", "every_address[0]"],
    ],
    [whitelist(["%@example.com", "spiffe://example.com/%"], { allow_uri_id: true }), {}, ["dead_entry[0]"]],
    [
      {
        ...whitelist(["%.a.example.com", "%.example.com", "10.1.0.0/16"]),
        blacklist_names: { domains: [".a.example.com"], networks: ["10.0.0.0/8"] },
      },
      {},
      ["dead_entry[0]", "dead_entry[2]"],
    ],
    [
      whitelist(["web-%.example.com", "**.example.com", "a.example.com", "10.0.0.0/8", "10.1.0.0/16"]),
      {},
      ["shadowed_entry[0]", "shadowed_entry[2]", "shadowed_entry[4]"],
    ],
    [whitelist(["a.example.com", "A.example.com", "a.example.com"]), {}, ["shadowed_entry[1]", "shadowed_entry[2]"]],
    [
      { ...SOUND, blacklist_names: { domains: [".a.org", "a.org", "b.a.org"] } },
      {},
      ["shadowed_entry[0]", "shadowed_entry[2]"],
    ],
    [{ ...SOUND, source_cidrs: {}, key_usage: { allowed_usage: ["keyCertSign"] } }, {}, ["dead_entry", "dead_entry"]],
    [whitelist(["%.example.com"], { allow_dns_id: false }), { fixups: FIXUP }, ["fixup_refused"]],
    [whitelist(["%.example.com"], { allow_dns_id: false }), {}, []],
    [whitelist(["10.0.0.0/8"]), { fixups: FIXUP }, ["fixup_refused"]],
    [
      { common_name: { allowed_domains: ["a.org"] }, alternative_names: { allowed_domains: ["b.org"] } },
      { fixups: FIXUP },
      ["fixup_refused"],
    ],
    [{ ...whitelist(["Build Agent"]), public_key: {}, subject: { required: ["O"] } }, {}, ["dead_entry", "dead_entry"]],
    [SOUND, { standards: {} }, ["no_standards_compliance"]],
    [{ ...SOUND, ca_status: { ca_requested: true } }, {}, ["ca_issuance"]],
    [
      SOUND,
      { secret: "a", ca: { key: "a", key_path: undefined, valid_hours: 169 } },
      ["inline_secret", "inline_secret", "long_lifetime"],
    ],
  ])("%j with %j", async (validators, options, expected) => {
    expect(brief(await lint(validators, options))).toEqual(expected);
  });

  test("the block that replaces deprecated lists decides alike, but for the differences that it names", async () => {
    const lists = { allowed_domains: [".a.org", "b.org"], allowed_networks: ["10.0.0.0/8"] };
    const old = { common_name: lists, alternative_names_ip: lists };
    const [{ replacement, differences }] = await lint(old);
    const passes = async (name, validators) =>
      (await faults({ cn: name, san: [`${name.startsWith("1") ? "ip" : "dns"}:${name}`] }, validators)).length === 0;
    for (const name of [
      "a.org",
      "x.a.org",
      "x.y.a.org",
      "*.a.org",
      "b.org",
      "x.b.org",
      "notb.org",
      "10.0.0.1",
      "11.0.0.1",
    ]) {
      expect(await passes(name, replacement), name).toBe(await passes(name, old));
    }
    expect([await passes("_x.a.org", old), await passes("_x.a.org", replacement)]).toEqual([true, false]);
    expect(differences.join()).toMatch(/several CNs.*underscore/);
  });

  test("says where joining two lists widens one, and what server_group becomes", async () => {
    const [lists, group] = await lint({
      common_name: { allowed_domains: [".a.org"] },
      alternative_names: { allowed_domains: [".a.org", ".b.org"] },
      server_group: { group_prefixes: { Nova: "nv" } },
    });
    expect(lists.differences[0]).toContain("the CN may now match **.b.org");
    expect([group.replacement.whitelist_names.names, group.differences[0]]).toEqual([
      ["{group}-%.a.org", "{group}-%.b.org"],
      expect.stringContaining('rename "Nova" to "nv"'),
    ]);
  });
});
