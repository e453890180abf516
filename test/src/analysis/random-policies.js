// Random configs, small changes to them, and the small universe of requests that they are tried on.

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

const LABELS = ["a", "b", "%", "a%", "%b", "{user}", "{group}", "{user}-%", "a-%", "{claims.env}"];
const HOSTS = [
  ...[...LABELS, "**", "*"].flatMap((label) => [`${label}.x.test`, `${label}.a.x.test`]),
  ...["%.%.x.test", "%.{group}.x.test", "**.{user}.x.test", "x.test", "%.test", "A.X.test."],
];
const OTHERS = [
  ...["10.0.0.0/8", "10.0.0.0/9", "10.128.0.0/9", "10.0.0.1", "2001:db8::/32"],
  ...["%@x.test", "{user}@x.test", "a@%.x.test", "a@x.test", "cn:%", "cn:n:{user}", "cn:n:%", "{user}"],
  ...["%", "**", "a", "{user}", "%/b", "a/**", "{group}/%"].map((path) => `spiffe://x.test/${path}`),
];
const DOMAINS = ["a.x.test", ".a.x.test", "b.x.test", "x.test", ".x.test", "b.a.x.test", "ab.x.test"];
const RANGES = ["10.0.0.0/8", "10.0.0.0/9", "10.128.0.0/9", "10.0.0.1/32"];
const USERS = ["a", "b", "ab"];
const GROUPS = ["a", "b"];
export const USAGES = { serverAuth: "1.3.6.1.5.5.7.3.1", emailProtection: "1.3.6.1.5.5.7.3.4" };
const ISSUER = "https://idp.test";

const entry = ({ chance, pick }) => pick(chance(0.6) ? HOSTS : OTHERS);
const SWITCHES = ["cn", "dns", "ip", "email", "uri"].map((slot) => `allow_${slot}_id`);

/** Each with the odds that a policy has it. */
const VALIDATORS = {
  whitelist_names: [
    0.85,
    (random) => ({
      names: [...new Set([entry(random), entry(random), entry(random)])],
      ...Object.fromEntries(SWITCHES.map((name) => [name, random.chance(0.8)])),
      allow_wildcard: random.chance(0.3),
    }),
  ],
  blacklist_names: [0.4, ({ some }) => ({ domains: some(DOMAINS, 2), networks: some(RANGES, 1) })],
  subject: [
    0.3,
    ({ some }) => ({
      allowed: { CN: some(["%", "%.x.test", "a%", "{user}"], 2, 1), O: some(["%", "a", "{group}"], 2) },
      required: some(["O", "CN"], 1),
    }),
  ],
  allowed_callers: [0.2, ({ some }) => ({ users: some(USERS, 1), groups: some(GROUPS, 1) })],
  source_cidrs: [0.15, ({ some }) => ({ cidrs: some(RANGES, 2, 1) })],
  ext_key_usage: [0.15, ({ some }) => ({ allowed_usage: some(Object.keys(USAGES), 2, 1) })],
  public_key: [0.1, ({ pick }) => ({ allowed_keys: pick([{ EC: 256 }, { RSA: 2048 }, { RSA: 3072, EC: 256 }]) })],
  standards_compliance: [0.15, () => ({})],
  common_name: [0.1, ({ some }) => ({ allowed_domains: some(DOMAINS, 2, 1) })],
  alternative_names: [0.1, ({ some }) => ({ allowed_domains: some(DOMAINS, 2, 1) })],
  server_group: [0.04, ({ pick }) => ({ group_prefixes: { [pick(GROUPS)]: pick(["a", "b"]) } })],
};

const tokenRule = ({ chance, some }) => ({
  ...(chance(0.6) && { groups_claim: "teams" }),
  required_claims: chance(0.5) ? { env: some(["a", "b"], 2, 1) } : {},
});
const fixups = ({ chance }) => (chance(0.5) ? { enforce_alternative_names_present: {} } : {});

export function randomPolicy(random) {
  const { chance, some } = random;
  return {
    validators: Object.fromEntries(
      Object.entries(VALIDATORS).flatMap(([name, [odds, make]]) => (chance(odds) ? [[name, make(random)]] : [])),
    ),
    fixups: chance(0.2) ? fixups(random) : {},
    users: Object.fromEntries(some(USERS, 2, 1).map((user) => [user, some(GROUPS, 2)])),
    token: chance(0.15) ? tokenRule(random) : undefined,
    hours: 24,
  };
}

const onNames = (change) => (policy, random) =>
  policy.validators.whitelist_names && change(policy.validators.whitelist_names, random);
const CHANGES = [
  onNames((list, random) => list.names.push(entry(random))),
  onNames((list, random) => list.names.splice(0, 1, entry(random))),
  onNames((list, random) => list.names.splice(1, 1, entry(random))),
  onNames((list) => list.names.pop()),
  onNames((list, { pick, chance }) => Object.assign(list, { [pick([...SWITCHES, "allow_wildcard"])]: chance(0.5) })),
  ({ validators }, { pick }) => delete validators[pick(Object.keys(validators))],
  ({ validators }, random) => Object.assign(validators, { blacklist_names: VALIDATORS.blacklist_names[1](random) }),
  ...[() => Object.keys(VALIDATORS), Object.keys].map((namesIn) => ({ validators }, random) => {
    const name = random.pick(namesIn(validators));
    if (name) validators[name] = VALIDATORS[name][1](random);
  }),
  ({ users }, { pick, some }) => Object.assign(users, { [pick(USERS)]: some(GROUPS, 2) }),
  (policy, random) =>
    Object.assign(
      policy,
      random.pick([{ token: tokenRule(random) }, { hours: 48 }, { fixups: fixups(random) }, { token: undefined }]),
    ),
];

export function changed(policy, random) {
  const next = structuredClone(policy);
  do random.pick(CHANGES)(next, random);
  while (random.chance(0.35));
  return next;
}

export function configOf({ validators, fixups, users, token, hours }) {
  const accounts = Object.entries(users).map(([user, groups]) => [user, { secret: { env: "SECRET" }, groups }]);
  const authentication = {
    staff: { backend: "static", users: Object.fromEntries(accounts) },
    ...(token && { idp: { backend: "jwt", issuer: ISSUER, jwks_url: `${ISSUER}/keys`, audience: "ca", ...token } }),
  };
  const authority = { authentication: Object.keys(authentication), signing_ca: "ca", valid_hours: hours };
  return {
    authentication,
    signing_ca: { ca: { cert_path: "ca.crt", key_path: "ca.key" } },
    registration_authority: { default: { ...authority, validators, fixups } },
  };
}

const hosts = [
  ...["a", "b", "ab", "c", "a-c", "b-c", "*"].flatMap((label) => [`${label}.x.test`, `${label}.a.x.test`]),
  ...["x.test", "c.test", "c.b.x.test", "c.c.x.test", "c.c.a.x.test", "*.c.x.test", "c.example"],
];
export const NAMES = [
  ...hosts.map((host) => `dns:${host}`),
  ...["10.0.0.1", "10.0.0.2", "10.200.0.1", "11.0.0.1", "2001:db8::5"].map((ip) => `ip:${ip}`),
  ...["a@x.test", "b@x.test", "c@x.test", "a@a.x.test", "a@c.x.test"].map((email) => `email:${email}`),
  ...["a", "b", "c", "a/b", "b/c", "a/c/c", "c/c/c"].map((path) => `uri:spiffe://x.test/${path}`),
  ...["a", "A", "n:a", "n:c", "a b"].map((text) => `cn:${text}`),
];
export const TOKENS = [
  { sub: "c", teams: [], env: "a" },
  { sub: "a", teams: ["b"], env: "b" },
  { sub: "b", teams: ["a"], env: ["c", "a"] },
];
