import { expect, inject, test } from "vitest";
import { lintConfig } from "../../src/analysis/lint/index.ts";
import { loadConfig } from "../../src/config/index.ts";
import { readCaChain } from "../../src/issue/index.ts";
import { FIXUP, faults, provider } from "../support/engine.js";

const whitelist = (names, more) => ({ whitelist_names: { names, allow_cn_id: true, allow_dns_id: true, ...more } });
const USUAL = {
  standards_compliance: {},
  subject: { allowed: { CN: ["%"] } },
  ext_key_usage: { allowed_usage: ["serverAuth"] },
};

/** A validator that is undefined is left out. */
async function lint(validators, { ca, secret = { env: "A" }, users = ["a"], jwt, chain, ...authority } = {}) {
  const accounts = users.map((name) => [name, { secret, groups: name === "loner" ? [] : [`${name}s`] }]);
  const authentication = {
    a: { backend: "static", users: Object.fromEntries(accounts) },
    ...(jwt && {
      ci: { backend: "jwt", issuer: "mine", audience: "a", jwks_url: "https://a.test/", user_claim: "email", ...jwt },
    }),
  };
  const section = { authentication: Object.keys(authentication), signing_ca: "a", ...authority };
  const config = {
    authentication,
    signing_ca: { a: { cert_path: "a", key_path: "a", ...ca } },
    registration_authority: { a: { ...section, validators: { ...USUAL, ...validators } } },
  };
  const chains = chain && new Map([["a", await readCaChain(inject("cas")[chain].cert, provider)]]);
  const warnings = await lintConfig(loadConfig(JSON.stringify(config)), chains);
  return warnings.filter(({ code }) => code !== "ca_expiring");
}

const deprecations = async (validators) => (await lint(validators)).filter(({ replacement }) => replacement);
const GITHUB = "https://token.actions.githubusercontent.com";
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
  [whitelist(["%.example.com"], { allow_cn_id: false }), { fixups: { common_name_from_san: {} } }, ["fixup_refused"]],
  [whitelist(["%.example.com"]), { fixups: { common_name_from_san: {} } }, []],
  [whitelist(["10.0.0.0/8"]), { fixups: FIXUP }, ["fixup_refused"]],
  [
    { common_name: { allowed_domains: ["a.org"] }, alternative_names: { allowed_domains: ["b.org"] } },
    { fixups: FIXUP },
    ["fixup_refused"],
  ],
  [
    { ...whitelist(["Build Agent"]), public_key: {}, subject: { allowed: { CN: ["%"] }, required: ["O"] } },
    {},
    ["dead_entry", "dead_entry"],
  ],
  [{ ...SOUND, standards_compliance: undefined }, {}, ["no_standards_compliance"]],
  [{ ...SOUND, subject: undefined, ext_key_usage: undefined }, {}, ["subject_unchecked", "usage_unchecked"]],
  [{ ...SOUND, subject: { allowed: { CN: ["%"], O: ["%"] } } }, {}, ["subject_unchecked"]],
  [{ ...SOUND, ext_key_usage: { allowed_usage: ["anyExtendedKeyUsage"] } }, {}, ["usage_unchecked"]],
  [{ ...SOUND, public_key: { allowed_keys: { RSA: 2047, DSA: 0, EC: 0 } } }, {}, ["small_keys", "small_keys"]],
  [
    whitelist(["{user}-%.example.com", "%.{user}.example.org"]),
    { users: ["web", "web-1"] },
    ["placeholder_overlap[0]"],
  ],
  [whitelist(["{user}-%.example.com"]), { users: ["web", "web1"] }, []],
  [whitelist(["{user}-%.example.com"]), { jwt: {} }, ["placeholder_overlap[0]"]],
  [SOUND, { jwt: { user_claim: "sub" } }, ["shared_user_name"]],
  [SOUND, { jwt: { user_claim: "sub", required_claims: { sub: ["a", "b"] } } }, ["shared_user_name"]],
  [SOUND, { jwt: { user_claim: "sub", required_claims: { sub: "b" } } }, []],
  [SOUND, { jwt: {}, users: ["a@example.com"] }, ["shared_user_name"]],
  [SOUND, { jwt: { issuer: GITHUB, required_claims: { ref: "refs/heads/main" } } }, ["shared_issuer"]],
  [SOUND, { jwt: { issuer: GITHUB, required_claims: { repository_owner_id: "1" } } }, []],
  [SOUND, { jwt: { issuer: "https://gitlab.com" } }, ["shared_issuer"]],
  [SOUND, { jwt: { issuer: "https://accounts.google.com", required_claims: { hd: "example.com" } } }, []],
  [whitelist(["%.workers.dev", "%.acme.workers.dev", "%.github.io"]), {}, ["shared_suffix[0]", "shared_suffix[2]"]],
  [whitelist(["%.internal", "%.%.svc", "%.home.arpa"]), {}, []],
  [
    whitelist(["%.a.example.com", "%.example.org", "vault.example.com"]),
    { chain: "limited" },
    ["outside_ca[1]", "outside_ca[2]"],
  ],
  [{ ...SOUND, ext_key_usage: { allowed_usage: ["serverAuth", "clientAuth"] } }, { chain: "limited" }, ["outside_ca"]],
  [whitelist(["{claims.app}.example.com"]), {}, ["claim_not_supplied[0]"]],
  [whitelist(["{claims.app}.example.com"]), { jwt: {} }, []],
  [whitelist(["%.{group}.example.com"]), { users: ["loner"] }, ["unknown_group[0]"]],
  [
    { ...SOUND, allowed_callers: { users: ["a", "b"], groups: ["as", "bs"] } },
    { admin_groups: ["cs"] },
    ["unknown_group", "unknown_group", "unknown_user"],
  ],
  [
    whitelist(["cn:www%", "cn:{user}-%", "cn:node:%", "cn:%.example.com"]),
    { users: ["loner"] },
    ["cn_unchecked[0]", "cn_unchecked[1]"],
  ],
  [whitelist(["{user}.example.com"]), { users: ["web", "Web"] }, ["placeholder_overlap[0]"]],
  [whitelist(["{user}.example.com", "{group}.example.com"]), { users: ["web", "webs"] }, ["placeholder_overlap[1]"]],
  [whitelist(["*.example.com"]), {}, ["literal_wildcard[0]"]],
  [whitelist(["ip://example.com/%"], { allow_uri_id: true }), {}, []],
  [SOUND, { valid_hours: 169 }, ["long_lifetime"]],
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
  const [{ replacement, differences }] = await deprecations(old);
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
  const [lists, group] = await deprecations({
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
