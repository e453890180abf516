// The config and the policy tests that `kedge init` writes for a real CA.

import { ADMIN, type Fleet, SECRETS_FOLDER } from "./fleet.ts";

const PRIVATE_RANGES = [
  "10.0.0.0/8",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "100.64.0.0/10",
  "fc00::/7",
  "127.0.0.0/8",
  "::1",
];

/** Writes a value on one line, with the spaces that a person would put in. */
function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const members = Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}: ${inline(member)}`);
  return members.length > 0 ? `{ ${members.join(", ")} }` : "{}";
}

export function secretPath(name: string): string {
  return `${SECRETS_FOLDER}/${name}`;
}

/** Whether the policy's pattern could match the CA's own name, which must then be denied. */
function isCaInDomain({ caHost, domain }: Fleet): boolean {
  return caHost.endsWith(`.${domain}`);
}

export function fleetConfig(fleet: Fleet): string {
  const { domain, caHost, teams } = fleet;
  const users = [[ADMIN.user, [ADMIN.group, ...teams]] as const, ...teams.map((team) => [team, [team]] as const)].map(
    ([user, groups]) => `        ${inline(user)}: ${inline({ secret: { file: secretPath(user) }, groups })}`,
  );
  const names = [teams.length > 0 ? `**.{group}.${domain}` : `**.${domain}`];
  const denial = `
        // Whoever had the CA's own name could pose as the CA.
        "blacklist_names": ${inline({ domains: [caHost] })},`;
  return `{
  "$schema": "./node_modules/kedge/dist/schema/config.json",
  "authentication": {
    "people": {
      "backend": "static",
      "users": {
${users.join(",\n")}
      }
    }
  },
  "signing_ca": {
    "main": {
      "cert_path": "ca/online.crt",
      "key_path": "ca/online.key",
      "server_names": ${inline([caHost])},
      "valid_hours": 24,
      "crl": {}
    }
  },
  "registration_authority": {
    "default": {
      "authentication": "people",
      "signing_ca": "main",
      "admin_groups": ${inline([ADMIN.group])},
      "enrolment_tokens": ${inline({ groups: [ADMIN.group, ...teams] })},
      // A host that was off when its certificate expired may still renew for three days.
      "renewal": { "grace_hours": 72 },
      "acme": ${inline({ secret: { file: secretPath("acme") } })},
      "validators": {
        "standards_compliance": {},
        "whitelist_names": ${inline({ names, allow_cn_id: true, allow_dns_id: true })},${isCaInDomain(fleet) ? denial : ""}
        "subject": { "allowed": { "CN": ["%"] } },
        "key_usage": { "allowed_usage": ["digitalSignature", "keyEncipherment"] },
        "ext_key_usage": { "allowed_usage": ["serverAuth", "clientAuth"] },
        "weak_keys": {},
        // These are the private ranges and loopback. Add the range of any host that has a public address.
        "source_cidrs": ${inline({ cidrs: PRIVATE_RANGES })}
      },
      "fixups": { "enforce_alternative_names_present": {} }
    }
  }
}
`;
}

/** A name that the policy gives, whatever the CA's own name is. */
export function sampleHost({ domain, teams: [team], caHost }: Fleet): string {
  const parent = team ? `${team}.${domain}` : domain;
  return `${caHost === `db.${parent}` ? "www" : "db"}.${parent}`;
}

export function fleetTests(fleet: Fleet): string {
  const { domain, caHost, teams } = fleet;
  const [user = ADMIN.user, otherTeam] = teams;
  const host = sampleHost(fleet);
  const refusing = (name: string, validator: string, csr: object, more: object = {}): object => ({
    name,
    user,
    csr: { san: [host], ...csr },
    expect: { fail: [validator] },
    ...more,
  });
  const cases = [
    {
      name: "a host gets its name for a day",
      user,
      ip: "10.0.0.7",
      csr: { subject: `CN=${host}` },
      expect: { certificate: { san: [host], valid_hours: 24 } },
    },
    { name: "not even an admin gets the CA's own name", user: ADMIN.user, csr: { san: [caHost] }, expect: "fail" },
    refusing("a name in another domain is refused", "whitelist_names", { san: [`${host}.invalid`] }),
    refusing("a wildcard is refused", "whitelist_names", { san: [`*.${host}`] }),
    ...(otherTeam
      ? [refusing("a team cannot take another team's name", "whitelist_names", { san: [`db.${otherTeam}.${domain}`] })]
      : []),
    refusing("a malformed name is refused", "standards_compliance", { san: [`-a.${host}`] }),
    refusing("a subject cannot claim an organization", "subject", { subject: "O=system:masters" }),
    refusing("data encipherment is refused", "key_usage", { key_usage: ["dataEncipherment"] }),
    refusing("code signing is refused", "ext_key_usage", { ext_key_usage: ["codeSigning"] }),
    refusing("a short key is refused", "public_key", { key: "rsa-1024" }),
    refusing("a weak RSA exponent is refused", "weak_keys", { key: "rsa-2048-e3" }),
    refusing("a CA certificate is refused", "ca_status", { ca: true }),
    refusing("a request from a public address is refused", "source_cidrs", {}, { ip: "203.0.113.9" }),
  ];
  return `{
  "$schema": "./node_modules/kedge/dist/schema/policy.test.json",
  "cases": [
${cases.map((each) => `    ${inline(each)}`).join(",\n")}
  ]
}
`;
}
