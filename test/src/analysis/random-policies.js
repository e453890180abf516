// Random configs, and small changes to them.

export function seeded(seed) {
  let state = seed;
  const next = () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
  const pick = (items) => items[Math.floor(next() * items.length)];
  const some = (items, most, least = 0) => [
    ...new Set(Array.from({ length: least + Math.floor(next() * (most - least + 1)) }, () => pick(items))),
  ];
  return { chance: (odds) => next() < odds, pick, some };
}

const LABELS = ["a", "b", "abc", "%", "a%", "%b", "{user}", "{group}", "{user}-%", "a-%", "{claims.env}", "a_b"];
const HOSTS = [
  ...[...LABELS, "**", "*"].flatMap((label) => [`${label}.xyz.test`, `${label}.abc.xyz.test`]),
  ...["%.%.xyz.test", "%.{group}.xyz.test", "**.{user}.xyz.test", "{user}.{user}.xyz.test", "xyz.test", "%.test"],
  ...["%", "A.XYZ.test.", "b\u00fccher.xyz.test", "{user}{group}.xyz.test"],
];
const OTHERS = [
  ...["10.0.0.0/8", "10.0.0.0/9", "10.128.0.0/9", "10.0.0.1", "2001:db8::/32"],
  ...["%@xyz.test", "{user}@xyz.test", "a@%.xyz.test", "a@xyz.test", "upn:{user}@xyz.test", "upn:%@xyz.test"],
  ...["cn:%", "cn:n:{user}", "cn:n:%", "cn:{user}.xyz.test", "Build Agent", "{user}", "{claims.email}", "{group}"],
  ...["%", "**", "a", "{user}", "%/b", "a/**", "{group}/%"].map((path) => `spiffe://xyz.test/${path}`),
  ...["https://%.xyz.test/%", "urn:a:%", "urn:a:{user}"],
];
const DOMAINS = [
  "abc.xyz.test",
  ".abc.xyz.test",
  "b.xyz.test",
  "xyz.test",
  ".xyz.test",
  "b.abc.xyz.test",
  "other.example",
];
const RANGES = ["10.0.0.0/8", "10.0.0.0/9", "10.128.0.0/9", "10.0.0.1/32", "2001:db8::/32"];
const LABEL_RULES = ["[a-z]+", "[a-z0-9-]{3,63}", "[a-z0-9_-]+", "^(?!-)[a-z0-9-]+(?<!-)$", "[a-z][a-z0-9]*"];
const USERS = ["a", "b", "abc", "A", "a.b", "a@xyz.test"];
const GROUPS = ["a", "b", "abc"];
export const KEY_USAGES = ["digitalSignature", "keyEncipherment", "keyAgreement", "keyCertSign"];
export const EXT_KEY_USAGES = ["serverAuth", "clientAuth", "emailProtection", "codeSigning"];
export const ISSUER = "https://idp.test";

const entry = ({ chance, pick }) => pick(chance(0.55) ? HOSTS : OTHERS);
const SWITCHES = ["cn", "dns", "ip", "email", "uri", "upn"].map((slot) => `allow_${slot}_id`);
const lists = ({ some }) => ({ allowed_domains: some(DOMAINS, 2, 1), allowed_networks: some(RANGES, 1) });

function subjectRule({ some, chance }) {
  const allowed = {
    CN: some(["%", "%", "%.xyz.test", "a%", "{user}", "{user}.xyz.test"], 2, 1),
    O: some(["%", "a", "{group}", "{claims.env}"], 2),
    ...(chance(0.3) && { C: some(["%", "DE"], 1, 1) }),
    ...(chance(0.3) && { emailAddress: some(["%", "{user}", "%@xyz.test"], 1, 1) }),
  };
  return { allowed, required: some(Object.keys(allowed), 2) };
}

/** Every built-in validator, with the odds that a policy has it. */
export const VALIDATORS = {
  whitelist_names: [
    0.85,
    (random) => ({
      names: [...new Set([entry(random), entry(random), entry(random)])],
      ...Object.fromEntries(SWITCHES.map((name) => [name, random.chance(0.8)])),
      allow_wildcard: random.chance(0.3),
    }),
  ],
  blacklist_names: [0.3, ({ some }) => ({ domains: some(DOMAINS, 2), networks: some(RANGES, 1) })],
  subject: [0.3, subjectRule],
  standards_compliance: [0.35, ({ chance, pick }) => (chance(0.6) ? { label_re: pick(LABEL_RULES) } : {})],
  allowed_callers: [0.15, ({ some }) => ({ users: some(USERS, 2), groups: some(GROUPS, 2) })],
  source_cidrs: [0.15, ({ some }) => ({ cidrs: some(RANGES, 2, 1) })],
  key_usage: [0.08, ({ some }) => ({ allowed_usage: some(KEY_USAGES, 4, 1) })],
  ext_key_usage: [0.15, ({ some }) => ({ allowed_usage: some(EXT_KEY_USAGES, 3, 1) })],
  extensions: [
    0.08,
    ({ some }) => ({
      allowed_extensions: some(["subjectAltName", "subjectAltName", "keyUsage", "extKeyUsage", "tlsFeature"], 5),
    }),
  ],
  public_key: [0.1, ({ pick }) => ({ allowed_keys: pick([{ EC: 384 }, { RSA: 2048 }, { RSA: 3072, EC: 256 }]) })],
  weak_keys: [0.08, () => ({})],
  ca_status: [0.04, ({ chance }) => ({ ca_requested: chance(0.6) })],
  common_name: [0.07, lists],
  alternative_names: [0.05, ({ some }) => ({ allowed_domains: some(DOMAINS, 2, 1) })],
  alternative_names_ip: [0.05, lists],
  server_group: [0.05, ({ pick }) => ({ group_prefixes: { [pick(GROUPS)]: pick(["a", "b"]) } })],
};

const tokenMethod = ({ chance, some, pick }) => ({
  user_claim: pick(["sub", "sub", "email"]),
  ...(chance(0.6) && { groups_claim: pick(["teams", "teams", "env"]) }),
  required_claims: chance(0.4) ? { env: some(["a", "abc"], 2, 1) } : {},
});

const SUBTREES = [
  ...["xyz.test", ".xyz.test", "abc.xyz.test"].flatMap((value) =>
    ["dns", "email", "uri"].map((type) => ({ type, value })),
  ),
  ...["10.0.0.0/255.0.0.0", "10.0.0.0/255.128.0.0"].map((value) => ({ type: "ip", value })),
  { type: "email", value: "a@xyz.test" },
];
export const constraints = ({ some }) => ({ permitted: some(SUBTREES, 3, 1), excluded: some(SUBTREES, 1) });

export function randomPolicy(random) {
  const { chance, some } = random;
  return {
    validators: Object.fromEntries(
      Object.entries(VALIDATORS).flatMap(([name, [odds, make]]) => (chance(odds) ? [[name, make(random)]] : [])),
    ),
    fixups: {
      ...(chance(0.15) && { enforce_alternative_names_present: {} }),
      ...(chance(0.08) && { common_name_from_san: {} }),
    },
    users: Object.fromEntries(some(USERS, 2, 1).map((user) => [user, some(GROUPS, 2)])),
    tokens: chance(0.35) ? [tokenMethod(random), ...(chance(0.25) ? [tokenMethod(random)] : [])] : [],
    constraints: chance(0.12) ? constraints(random) : undefined,
    acme: chance(0.1),
    copied: [],
    hours: 24,
  };
}

const onNames = (change) => (policy, random) =>
  policy.validators.whitelist_names && change(policy.validators.whitelist_names, random);
const CHANGES = [
  onNames((list, random) => list.names.push(entry(random))),
  onNames((list, random) => list.names.splice(0, 1, entry(random))),
  onNames((list) => list.names.pop()),
  onNames((list, { pick }) => {
    const name = pick([...SWITCHES, "allow_wildcard"]);
    list[name] = !list[name];
  }),
  ({ validators }, { pick }) => delete validators[pick(Object.keys(validators))],
  ...[() => Object.keys(VALIDATORS), Object.keys, Object.keys].map((namesIn) => ({ validators }, random) => {
    const name = random.pick(namesIn(validators));
    if (name) validators[name] = VALIDATORS[name][1](random);
  }),
  ({ users }, { pick, some }) => Object.assign(users, { [pick(USERS)]: some(GROUPS, 2) }),
  ({ tokens }, random) =>
    random.pick([
      () => tokens.push(tokenMethod(random)),
      () => tokens.splice(0, 1, tokenMethod(random)),
      () => tokens.reverse(),
    ])(),
  (policy, random) =>
    Object.assign(
      policy,
      random.pick([
        { hours: 48 },
        { copied: ["tlsFeature"] },
        { constraints: constraints(random) },
        {
          fixups:
            Object.keys(policy.fixups).length > 0
              ? {}
              : { [random.pick(["enforce_alternative_names_present", "common_name_from_san"])]: {} },
        },
      ]),
    ),
];

export function changed(policy, random) {
  const next = structuredClone(policy);
  do random.pick(CHANGES)(next, random);
  while (random.chance(0.25) || JSON.stringify(next) === JSON.stringify(policy));
  return next;
}

export function configOf({ validators, fixups, users, tokens = [], hours, acme, copied }) {
  const accounts = Object.entries(users).map(([user, groups]) => [user, { secret: { env: "SECRET" }, groups }]);
  const provider = { backend: "jwt", issuer: ISSUER, jwks_url: `${ISSUER}/keys`, audience: "ca" };
  const authentication = {
    staff: { backend: "static", users: Object.fromEntries(accounts) },
    ...Object.fromEntries(tokens.map((method, index) => [`idp${index || ""}`, { ...provider, ...method }])),
  };
  const authority = { authentication: Object.keys(authentication), signing_ca: "ca", valid_hours: hours };
  return {
    authentication,
    signing_ca: { ca: { cert_path: "ca.crt", key_path: "ca.key", copy_extensions: copied } },
    registration_authority: {
      default: { ...authority, validators, fixups, ...(acme && { acme: { secret: { env: "ACME" } } }) },
    },
  };
}

/** A chain under one root, whose intermediate has these name constraints. */
export function chainWith(root, nameConstraints) {
  return [{ ...root, subject: "CN=Online CA", nameConstraints }, root];
}
