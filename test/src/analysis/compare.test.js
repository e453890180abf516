import { expect, inject, test } from "vitest";
import { comparePolicies, whoCan } from "../../../src/analysis/access/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { readCaChain } from "../../../src/issue/index.ts";
import { configOf } from "./random-policies.js";

const names = (...entries) => ({
  whitelist_names: { names: entries, allow_cn_id: true, allow_dns_id: true, allow_ip_id: true, allow_uri_id: true },
});
const HOSTS = names("%.example.com");
const hosts = (validators) => ({ validators: { ...HOSTS, ...validators } });

async function surveyed({ ca = "P-256", code = "", edit, ...keys }) {
  const written = configOf({ validators: HOSTS, users: { web: ["web"] }, hours: 24, ...keys });
  edit?.(written.registration_authority, written);
  return {
    config: loadConfig(JSON.stringify(written), { validators: { house_rule: () => true } }),
    chains: new Map([["ca", await readCaChain(inject("cas")[ca].cert, crypto)]]),
    code: new Map([["house_rule", code]]),
  };
}

async function compare(old, next) {
  const diff = await comparePolicies(await surveyed(old), await surveyed(next));
  return Object.fromEntries(
    Object.entries(diff).map(([kind, changes]) => [kind, changes.map(({ message }) => message).join("\n")]),
  );
}

const editing = (keys) => ({ edit: (authorities) => Object.assign(authorities.default, keys) });

test.each([
  [
    "names that match %.example.com, such as dns:*.example.com",
    {},
    { validators: { whitelist_names: { ...HOSTS.whitelist_names, allow_wildcard: true } } },
  ],
  ["names that match **.example.com, such as dns:q.q.example.com", {}, { validators: names("**.example.com") }],
  [
    "names that match q%.example.com",
    { validators: names("qq%.example.com") },
    { validators: names("q%.example.com") },
  ],
  ["names within vault.example.com", hosts({ blacklist_names: { domains: ["vault.example.com"] } }), {}],
  [
    "addresses in 10.0.0.0/8, such as ip:10.128.0.0",
    { validators: names("10.0.0.0/9") },
    { validators: names("10.0.0.0/8") },
  ],
  [
    "CN=q.web.example.com for web",
    ...["db", "web"].map((team) => ({
      validators: { ...names("%.{group}.example.com"), common_name: { allowed_domains: [`.${team}.example.com`] } },
    })),
  ],
  ["O values", hosts({ subject: { allowed: { CN: ["%"] } } }), {}],
  [
    "The subject has no O",
    hosts({ subject: { allowed: { O: ["a"] }, required: ["O"] } }),
    hosts({ subject: { allowed: { O: ["a"] } } }),
  ],
  ["the extended key usage codeSigning", hosts({ ext_key_usage: { allowed_usage: ["serverAuth"] } }), {}],
  ["the key usage keyEncipherment", hosts({ key_usage: { allowed_usage: ["digitalSignature"] } }), {}],
  [
    "RSA 1024 keys",
    hosts({ public_key: { allowed_keys: { RSA: 2048 } } }),
    hosts({ public_key: { allowed_keys: { RSA: 1024 } } }),
  ],
  ["RSA keys with a known weakness", hosts({ weak_keys: {} }), {}],
  ["any extension", hosts({ extensions: { allowed_extensions: ["subjectAltName"] } }), {}],
  [
    "the extension tlsFeature",
    {},
    { edit: (_, config) => Object.assign(config.signing_ca.ca, { copy_extensions: ["tlsFeature"] }) },
  ],
  ["requests from anywhere", hosts({ source_cidrs: { cidrs: ["10.0.0.0/8"] } }), {}],
  ["standards_compliance", hosts({ standards_compliance: {} }), {}],
  ["a validity of over 24 hours, up to 8760", {}, { hours: 8760 }],
  ["the fixup enforce_alternative_names_present", {}, { fixups: { enforce_alternative_names_present: {} } }],
  ["certificates for the user db", {}, { users: { web: ["web"], db: [] } }],
  ["certificates for the user web", hosts({ allowed_callers: { groups: ["db"] } }), {}],
  [
    "as a member of db, such as dns:q.db.example.com",
    { validators: names("%.{group}.example.com") },
    { validators: names("%.{group}.example.com"), users: { web: ["web", "db"] } },
  ],
  [
    'tokens of idp where env is "b"',
    { token: { required_claims: { env: "a" } } },
    { token: { required_claims: { env: ["a", "b"] } } },
  ],
  [
    "tokens of idp, such as for CN=a",
    ...[undefined, { groups_claim: "teams" }].map((token) => ({
      token,
      validators: { ...names("{group}.example.com"), subject: { allowed: { CN: ["a%"] }, required: ["CN"] } },
    })),
  ],
  ["any tokens of idp", { token: { required_claims: { env: "a" } } }, { token: {} }],
  ["tokens of idp in the header X-Token", { token: {} }, { token: { header: "X-Token" } }],
  ["searching the ledger, for the group web", {}, editing({ admin_groups: ["web"] })],
  [
    "searching the ledger, for any tokens of idp, in the group x",
    ...[{}, { groups_claim: "g" }].map((token) => ({ token, ...editing({ admin_groups: ["x"] }) })),
  ],
  ["signing with no record", {}, { edit: (_, config) => Object.assign(config, { ledger: false }) }],
  ["ACME accounts", {}, editing({ acme: { secret: { env: "A" } } })],
  ["EST", {}, editing({ est: {} })],
  [
    "{claims.env}.example.com",
    ...["a", "{claims.env}"].map((label) => ({
      validators: names("a.example.com", `${label}.example.com`),
      token: { required_claims: { env: "a" } },
    })),
  ],
  [
    "clientAuth, for a CSR that asks for none",
    ...[["serverAuth"], ["serverAuth", "clientAuth"]].map((allowed_usage) =>
      hosts({ extensions: { allowed_extensions: ["subjectAltName"] }, ext_key_usage: { allowed_usage } }),
    ),
  ],
  [
    "CN=node:10.0.0.0",
    ...[["10.0.0.0/8"], []].map((networks) => ({
      validators: { ...names("cn:node:%"), subject: { allowed: { CN: ["%"] } }, blacklist_names: { networks } },
    })),
  ],
  [
    "names within evil.example",
    ...[["evil.example"], []].map((domains) => ({
      validators: { ...names("cn:job % at a.b"), subject: { allowed: { CN: ["%"] } }, blacklist_names: { domains } },
    })),
  ],
  [
    "C=qq",
    ...["DE", "%"].map((country) => hosts({ standards_compliance: {}, subject: { allowed: { C: [country] } } })),
  ],
  ["reading the policy, for anyone", {}, editing({ preflight: "public" })],
  [
    "all that this authority sign",
    {},
    { edit: (authorities) => Object.assign(authorities, { more: authorities.default }) },
  ],
])("%s is a widening, and its reverse a narrowing", async (what, old, next) => {
  const change = expect.stringContaining(what);
  expect(await compare(old, next)).toEqual({ widened: change, narrowed: "", undecided: "" });
  expect(await compare(next, old)).toEqual({ widened: "", narrowed: change, undecided: "" });
});

test.each([
  [names("%.example.com", "a.example.com"), names("%.EXAMPLE.com.")],
  [names("10.0.0.0/8"), names("10.128.0.0/9", "10.0.0.0/9")],
  [names("**.example.com"), names("%.example.com", "**.%.example.com")],
  [names("spiffe://example.com/**"), names("spiffe://example.com/%", "spiffe://example.com/%/**")],
  [names("{user}.example.com"), names("web.example.com")],
  [{ ...HOSTS, blacklist_names: { domains: ["example.org"] } }, HOSTS],
  [
    names("a.example.com"),
    { ...names("a.example.com", "b.example.com"), blacklist_names: { domains: ["b.example.com"] } },
  ],
  [
    { ...HOSTS, source_cidrs: { cidrs: ["0.0.0.0/0", "::/0"] } },
    { ...HOSTS, source_cidrs: { cidrs: ["0.0.0.0/1", "128.0.0.0/1", "::/0"] } },
  ],
  [
    { ...HOSTS, allowed_callers: { users: ["web"] } },
    { ...HOSTS, allowed_callers: { groups: ["web"] } },
  ],
])("%j allows the same as %j", async (one, other) => {
  // Or the blacklist would make a difference to the subject's emailAddress.
  const subject = { allowed: { CN: ["%"] } };
  expect(await compare({ validators: { ...one, subject } }, { validators: { ...other, subject } })).toEqual({
    widened: "",
    narrowed: "",
    undecided: "",
  });
});

test.each([
  ["house_rule has other code", hosts({ house_rule: {} }), { ...hosts({ house_rule: {} }), code: "other" }],
  ["house_rule has other code, parameters", hosts({ house_rule: { a: 1 } }), hosts({ house_rule: { a: 2 } })],
  ["house_rule was removed", hosts({ house_rule: {} }), {}],
  [
    "label_re",
    hosts({ standards_compliance: { label_re: "[a-z]+" } }),
    hosts({ standards_compliance: { label_re: "[a-z0-9]+" } }),
  ],
  [
    "xn--%.example.org",
    hosts({ standards_compliance: {} }),
    hosts({ standards_compliance: {}, ...names("%.example.com", "xn--%.example.org") }),
  ],
  ["signed by other keys", { token: {} }, { token: { jwks_url: "https://other.test/" } }],
  ["constraints on directory names", { ca: "directory" }, {}],
])("%s is undecided", async (what, old, next) => {
  expect((await compare(old, next)).undecided).toContain(what);
});

test("another CA brings its trust, and lifts the constraints of the first", async () => {
  const { widened } = await compare({ ca: "limited" }, {});
  expect(widened).toMatch(/whoever trusts "O=Test, CN=P-256".*usage clientAuth.*vault\.example\.com/s);
});

test("asking for CA:TRUE is a change both ways", async () => {
  const { widened, narrowed } = await compare({}, hosts({ ca_status: { ca_requested: true } }));
  expect([widened, narrowed]).toEqual([expect.stringContaining("ca_status"), expect.stringContaining("ca_status")]);
});

const grantsFor = async (value, keys) => await whoCan(await surveyed(keys), { type: "dns", value });

test("who-can gives each condition on a token, the sources, and the plugins that may yet refuse", async () => {
  const validators = {
    ...names("%.{group}.example.com", "{claims.app}.web.example.com"),
    source_cidrs: { cidrs: ["10.0.0.0/8"] },
    house_rule: {},
  };
  const token = { groups_claim: "teams", required_claims: { env: "prod" } };
  const common = { authority: "default", sources: ["10.0.0.0/8"], unless: ["house_rule"] };
  expect((await grantsFor("db.web.example.com", { validators, token })).grants).toEqual([
    { ...common, user: "web" },
    { ...common, method: "idp", condition: 'env is "prod" and app is "db"' },
    { ...common, method: "idp", condition: 'env is "prod" and teams includes "web"' },
  ]);
});

test("who-can counts the CA's constraints, a wildcard that covers the name, and a subordinate CA", async () => {
  expect(await grantsFor("vault.example.com", { ca: "limited", ...hosts({ subject: {} }) })).toEqual({
    grants: [],
    indirect: [],
  });
  const through = (via) => ({ grants: [], indirect: [{ authority: "default", user: "web", via }] });
  expect(await grantsFor("a.example.com", { validators: names("*.example.com") })).toEqual(
    through("the wildcard *.example.com"),
  );
  expect(await grantsFor("a.example.org", hosts({ ca_status: { ca_requested: true } }))).toEqual(
    through("a subordinate CA"),
  );
});

test.each([
  [names("cn:A.example.com"), { web: [] }],
  [names("cn:{user}.example.com"), { A: [] }],
  [names("cn:a.example.com."), { web: [] }],
])("who-can finds a host name in the one spelling that %j allows", async (validators, users) => {
  expect((await grantsFor("a.example.com", { validators, users })).grants).toMatchObject([
    { user: Object.keys(users)[0] },
  ]);
});

test("who-can knows that a required claim may be a list", async () => {
  const keys = { validators: names("{claims.env}.example.com"), token: { required_claims: { env: "a" } } };
  expect((await grantsFor("b.example.com", keys)).grants).toMatchObject([
    { condition: 'env includes "a" and env includes "b"' },
  ]);
});
