import { expect, inject, test } from "vitest";
import { jsonSchemas } from "../../../scripts/json-schemas.ts";
import { CONFIG_KEYS, comparePolicies, rightsOfUser, whoCan } from "../../../src/analysis/access/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { readCaChain } from "../../../src/issue/index.ts";
import { configOf } from "./random-policies.js";

const names = (...entries) => ({
  whitelist_names: { names: entries, allow_cn_id: true, allow_dns_id: true, allow_ip_id: true, allow_uri_id: true },
});
const HOSTS = names("%.example.com");
const hosts = (validators) => ({ validators: { ...HOSTS, ...validators } });

async function surveyed({ ca = "P-256", code = "", edit, token, ...keys }) {
  const written = configOf({
    validators: HOSTS,
    users: { web: ["web"] },
    hours: 24,
    tokens: token && [token],
    ...keys,
  });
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

const withCa = (keys) => ({ edit: (_, config) => Object.assign(config.signing_ca.ca, keys) });
const editing = (keys) => ({ edit: (authorities) => Object.assign(authorities.default, keys) });
const renewing = (renewal, more = () => undefined) => ({
  edit(authorities, config) {
    Object.assign(config.signing_ca.ca, { crl: {} });
    Object.assign(authorities.default, { renewal });
    more(authorities.default, config);
  },
});

test("setting max_days narrows renewal for listed users, and opens it to an identity provider's callers", async () => {
  expect(await compare({ token: {}, ...renewing({}) }, { token: {}, ...renewing({ max_days: 7 }) })).toEqual({
    widened: expect.stringContaining("for an identity provider's callers"),
    narrowed: expect.stringContaining("renewal with no end"),
    undecided: "",
  });
});

test("with renewal on, a user who moves to another method is undecided", async () => {
  const moved = (authority, config) => {
    config.authentication.renamed = config.authentication[[authority.authentication].flat()[0]];
    authority.authentication = "renamed";
  };
  expect((await compare(renewing({}), renewing({}, moved))).undecided).toContain("the ledger has for the user web");
  expect((await compare(renewing(undefined), renewing(undefined, moved))).undecided).toBe("");
});

test.each([
  [
    "names that match %.example.com, such as dns:*.example.com",
    {},
    { validators: { whitelist_names: { ...HOSTS.whitelist_names, allow_wildcard: true } } },
  ],
  ["names that match **.example.com, such as dns:app.web.example.com", {}, { validators: names("**.example.com") }],
  [
    "names that match q%.example.com",
    { validators: names("qq%.example.com") },
    { validators: names("q%.example.com") },
  ],
  ["names within vault.example.com", hosts({ blacklist_names: { domains: ["vault.example.com"] } }), {}],
  [
    "addresses in 10.0.0.0/8, such as ip:10.128.0.1",
    { validators: names("10.0.0.0/9") },
    { validators: names("10.0.0.0/8") },
  ],
  [
    "CN=app.web.example.com",
    ...["db", "web"].map((team) => ({
      validators: { ...names("%.{group}.example.com"), common_name: { allowed_domains: [`.${team}.example.com`] } },
    })),
  ],
  ["O values", hosts({ subject: { allowed: { CN: ["%"] } } }), {}],
  [
    "a subject with no O",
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
    "as a member of db, such as dns:app.db.example.com",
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
  [
    "tokens of idp that are signed by another key",
    ...[["a"], ["a", "b"]].map((keys) => ({
      token: { jwks_url: undefined, keys: keys.map((x) => ({ kty: "OKP", x })) },
    })),
  ],
  [
    "addresses in 10.0.0.0/8, such as emailAddress=10.128.0.0",
    ...["10.0.0.0/8", "10.0.0.0/9"].map((range) => hosts({ blacklist_names: { networks: [range] } })),
  ],
  ["tokens of idp in the header X-Token", { token: {} }, { token: { header: "X-Token" } }],
  ["searching the ledger, for the user web", {}, editing({ admin_groups: ["web"] })],
  [
    'searching the ledger, for tokens of idp where g includes "x"',
    ...[{}, { groups_claim: "g" }].map((token) => ({ token, ...editing({ admin_groups: ["x"] }) })),
  ],
  ["signing with no record", {}, { edit: (_, config) => Object.assign(config, { ledger: false }) }],
  ["ACME accounts", {}, editing({ acme: { secret: { env: "A" } } })],
  ["EST", {}, editing({ est: {} })],
  ["enrolment tokens made by members of empty", {}, editing({ enrolment_tokens: { groups: ["empty"] } })],
  [
    "making enrolment tokens, for the user web",
    ...[["web"], ["web", "makers"]].map((groups) => ({
      users: { web: groups },
      ...editing({ enrolment_tokens: { groups: ["makers"] } }),
    })),
  ],
  ["renewal with a certificate", renewing(undefined), renewing({})],
  ["up to 2 hours after its expiry", renewing({ grace_hours: 1 }), renewing({ grace_hours: 2 })],
  ["renewal for 31 days", renewing({ max_days: 30 }), renewing({ max_days: 31 })],
  ["renewal with no end", renewing({ max_days: 30 }), renewing({})],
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
    "C=US",
    ...["DE", "%"].map((country) => hosts({ standards_compliance: {}, subject: { allowed: { C: [country] } } })),
  ],
  [
    "dns:xn--bcher-kva.example.org",
    ...[[], ["xn--%.example.org"]].map((more) =>
      hosts({ standards_compliance: {}, ...names("a.example.com", ...more) }),
    ),
  ],
  [
    "a label that does not match [a-z]+",
    ...["[a-z]+", "^(?!-)[a-z0-9-]+(?<!-)$"].map((label_re) => hosts({ standards_compliance: { label_re } })),
  ],
  [
    "revoking any certificate, for the user web",
    ...[undefined, {}].map((crl) => ({
      edit: ({ default: authority }, config) => {
        authority.admin_groups = ["web"];
        config.signing_ca.other = { ...config.signing_ca.ca, crl };
      },
    })),
  ],
  ["a CRL that clients may keep for 48 hours", ...[8, 48].map((valid_hours) => withCa({ crl: { valid_hours } }))],
  ["valid from 600 seconds before", {}, withCa({ backdate_seconds: 600 })],
  ["requests from an address that is not known", hosts({ source_cidrs: { cidrs: ["0.0.0.0/0", "::/0"] } }), {}],
  ["a subject with several CNs", hosts({ common_name: { allowed_domains: [".example.com"] } }), {}],
  [
    "CN=app.example.com, over ACME",
    ...[false, true].map((allow_dns_id) => ({
      acme: true,
      validators: { whitelist_names: { names: ["%.example.com"], allow_cn_id: true, allow_dns_id }, extensions: {} },
    })),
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
  ["house_rule refuses (it has other code", hosts({ house_rule: {} }), { ...hosts({ house_rule: {} }), code: "other" }],
  [
    "house_rule refuses (it has other code, parameters",
    hosts({ house_rule: { a: 1 } }),
    hosts({ house_rule: { a: 2 } }),
  ],
  ["house_rule refuses (only one of the policies has it", hosts({ house_rule: {} }), {}],
  [
    "label_re has a lookaround",
    hosts({ standards_compliance: { label_re: "(?:(?!--)[a-z])+" } }),
    hosts({ standards_compliance: { label_re: "[a-z0-9]+" } }),
  ],
  [
    "more than 5000 states",
    ...["[ab]*a[ab]{30}", "[ab]*a[ab]{31}"].map((label_re) => hosts({ standards_compliance: { label_re } })),
  ],
  [
    "subordinate CAs that can sign more",
    ...["limited", "P-256"].map((ca) => ({ ca, ...hosts({ ca_status: { ca_requested: true } }) })),
  ],
  ["it reads the caller", hosts({ house_rule: {} }), { ...hosts({ house_rule: {} }), users: { web: ["db"] } }],
  [
    "not the same secret",
    {},
    { edit: (_, { authentication }) => Object.assign(authentication.staff.users.web, { secret: "x" }) },
  ],
  ["signed by other keys", { token: {} }, { token: { jwks_url: "https://other.test/" } }],
])("%s is undecided", async (what, old, next) => {
  expect((await compare(old, next)).undecided).toContain(what);
});

test("another CA brings its trust, and lifts the constraints of the first", async () => {
  const { widened } = await compare({ ca: "limited" }, {});
  expect(widened).toMatch(/vault\.example\.com.*usage clientAuth.*whoever trusts "O=Test, CN=P-256"/s);
});

const diffOf = async (old, next) => await comparePolicies(await surveyed(old), await surveyed(next));

test("what might be a narrowing is a possible narrowing, and leaves nothing undecided", async () => {
  expect(await diffOf({}, hosts({ house_rule: {} }))).toMatchObject({
    widened: [],
    undecided: [],
    narrowed: [{ right: "sign", possible: true, message: expect.stringMatching(/^Perhaps no longer allowed/) }],
  });
});

test.each([
  ["%.{group}.example.com", "a-%.{group}.example.com"],
  ["%.example.com", "{claims.app}-{user}.example.com"],
  ["{claims.sub}@example.com", "{user}@example.com"],
  ["spiffe://example.com/{user}/**", "spiffe://example.com/{user}/{group}"],
  ["cn:%", "{claims.name}.example.com"],
])("%s is proved to hold %s for every token", async (outer, inner) => {
  const keys = (entry) => ({
    validators: { whitelist_names: { names: [entry], allow_cn_id: true, allow_email_id: true, allow_uri_id: true } },
    token: { groups_claim: "teams" },
    users: { "*": [] },
  });
  expect(await diffOf(keys(outer), keys(inner))).toMatchObject({ widened: [], undecided: [] });
});

test("the order of two token methods decides who a token's caller is", async () => {
  const tokens = [{ user_claim: "sub" }, { user_claim: "login" }];
  const keys = (methods) => ({ validators: names("{user}.example.com"), tokens: methods });
  expect(await diffOf(keys(tokens), keys(tokens))).toEqual({ widened: [], narrowed: [], undecided: [] });
  const { widened } = await diffOf(keys(tokens), keys(tokens.toReversed()));
  expect(widened).toMatchObject([{ message: expect.stringContaining("through the claims that now give the user") }]);
});

test("callers who gain alike share an entry, and each right has its own", async () => {
  const users = { web: ["web"], a: [], b: [] };
  const { widened } = await diffOf(withCa({ crl: {} }), { ...withCa({ crl: {} }), users });
  const callers = ["the user a", "the user b"];
  expect(widened).toMatchObject(["sign", "revoke", "read"].map((right) => ({ right, callers })));
});

test("a renamed authority is compared with what it was, and another's former name is a gain", async () => {
  const renamed = (...former_names) => ({
    edit: (authorities) => {
      authorities.web = { ...authorities.default, former_names };
      delete authorities.default;
    },
  });
  expect(await diffOf({}, renamed("default"))).toEqual({ widened: [], narrowed: [], undecided: [] });
  expect((await diffOf({}, renamed("default", "db"))).widened).toMatchObject([{ authority: "web", right: "read" }]);
});

test("a moved CRL is reported", async () => {
  const { widened } = await diffOf(
    ...["a", "b"].map((host) => withCa({ crl: { url: `http://${host}.example.com/crl` } })),
  );
  expect(widened).toMatchObject([{ right: "revoke", message: expect.stringContaining("http://b.example.com/crl") }]);
});

test("every key of the config's schema has a rule, and every rule has a key", () => {
  const paths = new Set();
  const root = jsonSchemas()["config.json"];
  const visit = ({ $ref, properties = {}, additionalProperties: values, anyOf = [], oneOf = [], allOf = [] }, path) => {
    if ($ref) visit(root.$defs[$ref.split("/").at(-1)], path);
    // The two forms of a secret are no keys of their own.
    if (properties.env || properties.file) return;
    for (const option of [...anyOf, ...oneOf, ...allOf]) visit(option, path);
    if (typeof values === "object") visit(values, `${path}*.`);
    for (const [key, schema] of Object.entries(properties)) {
      paths.add(path + key);
      visit(schema, `${path}${key}.`);
    }
  };
  visit(root, "");
  expect([...paths].sort()).toEqual(Object.keys(CONFIG_KEYS).sort());
});

test("a changed key that has no rule is undecided", async () => {
  const [old, next] = [await surveyed({}), await surveyed({})];
  next.config.file.registration_authority.default.later_key = true;
  expect((await comparePolicies(old, next)).undecided).toMatchObject([
    { message: expect.stringContaining("later_key") },
  ]);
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

test("who-can lists a subordinate CA only for a name within the chain's constraints", async () => {
  const keys = { ca: "limited", ...hosts({ ca_status: { ca_requested: true } }) };
  expect((await grantsFor("a.b.example.com", keys)).indirect).toMatchObject([{ via: "a subordinate CA" }]);
  expect((await grantsFor("a.example.org", keys)).indirect).toEqual([]);
});

test("who-can lists an email in the subject, and says what else a token needs", async () => {
  const subject = { allowed: { emailAddress: ["%"], O: ["{claims.org}"] }, required: ["O"] };
  const found = await whoCan(await surveyed({ ...hosts({ subject }), token: {} }), {
    type: "email",
    value: "ceo@example.com",
  });
  expect(found).toMatchObject({
    grants: [],
    indirect: [{ method: "idp", via: "the subject's emailAddress", caveat: expect.stringContaining("org is") }],
  });
});

test("who-can --user fills in the caller's values, and leaves out what the caller cannot get", async () => {
  const validators = { ...names("%.{group}.example.com", "{claims.app}.example.com"), subject: {} };
  expect(await rightsOfUser(await surveyed({ validators, ...editing({ admin_groups: ["web"] }) }), "web")).toEqual([
    {
      authority: "default",
      user: "web",
      names: [{ type: "dns", pattern: "%.web.example.com", example: "dns:app.web.example.com" }],
      issues_ca: false,
      valid_hours: 24,
      rights: ["searching the ledger", "reading the policy"],
    },
  ]);
});

test("the fixup common_name_from_san adds a CN, and ends certificates without a CN", async () => {
  expect(await compare({}, { fixups: { common_name_from_san: {} } })).toEqual({
    widened: expect.stringContaining("what the fixup common_name_from_san adds"),
    narrowed: expect.stringContaining("a DNS SAN and no CN"),
    undecided: "",
  });
});

const ADDING_CN = { fixups: { common_name_from_san: {} } };
const withCns = (CN, required = []) => hosts({ subject: { allowed: { CN }, required } });

test.each([
  ["no CN is allowed", { validators: { whitelist_names: { names: ["%.example.com"], allow_dns_id: true } } }],
  ["the subject must be empty", hosts({ subject: {} })],
  [
    "the required CN is no host name",
    { validators: { ...withCns(["Agent"], ["CN"]).validators, ...names("%.example.com", "cn:Agent") } },
  ],
])("the fixup common_name_from_san widens nothing if %s", async (_, keys) => {
  expect(await compare(keys, { ...keys, ...ADDING_CN })).toMatchObject({ widened: "", undecided: "" });
});

test("the fixup common_name_from_san lets a CSR with no CN meet a policy that requires a CN", async () => {
  const keys = withCns(["db.example.com"], ["CN"]);
  expect(await diffOf(keys, { ...keys, ...ADDING_CN })).toMatchObject({
    widened: [{ example: { csr: { san: ["dns:db.example.com"] } } }],
    narrowed: [],
  });
});

test("under the fixup common_name_from_san, a DNS SAN that is not allowed as the CN comes with another CN", async () => {
  const next = { ...withCns(["db.example.com"]), ...ADDING_CN };
  const old = { ...next, validators: { ...next.validators, ...names("db.example.com") } };
  expect(await diffOf(old, next)).toMatchObject({ widened: [{ example: { csr: { subject: "CN=db.example.com" } } }] });
  expect((await grantsFor("a.example.com", next)).grants).toEqual([{ authority: "default", user: "web" }]);
});

test("under the fixup common_name_from_san, a CN that is no longer required is a widening", async () => {
  const [old, next] = [["CN"], []].map((required) => ({
    validators: { ...withCns(["%"], required).validators, ...names("%.example.com", "10.0.0.0/8") },
    ...ADDING_CN,
  }));
  expect((await compare(old, next)).widened).toContain("a subject with no CN");
});

test("a former name that becomes an authority of its own brings a further quota", async () => {
  const quota = (certificates_per_hour) => ({ quota: { certificates_per_hour } });
  const split = (limit) => ({ edit: (all) => Object.assign(all, { db: Object.assign(all.default, quota(limit)) }) });
  const old = editing({ ...quota(10), former_names: ["db"] });
  expect((await compare(old, split(10))).widened).toContain("a further quota");
  expect((await compare(old, split(5))).widened).toBe("");
});

test("one pattern in place of a thousand is a confirmed widening", async () => {
  const many = Array.from({ length: 1000 }, (_, index) => `h${index}-%.example.com`);
  expect(await compare({ validators: names(...many) }, {})).toMatchObject({
    widened: expect.stringContaining("dns:app.example.com"),
    undecided: "",
  });
});
