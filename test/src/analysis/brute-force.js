// What a policy signs, found by asking it about every request of a small universe. It shares no reasoning with the analysis.
import { imagineCsr, parseName, parseSubject } from "../../../src/analysis/advice/index.ts";
import { ExtKeyUsageOid } from "../../../src/x509/index.ts";
import { NAMES, TOKENS, USAGES } from "./random-policies.js";

/** From the keys of a policy-test case. */
export function requestOf({ csr: { subject, san = [], key = "ec-p256", ...rest }, ip = "127.0.0.1", valid_hours }) {
  const csr = imagineCsr({
    key,
    subject: subject ? parseSubject(subject) : [],
    san: san.map(parseName),
    keyUsage: rest.key_usage ?? [],
    extKeyUsage: (rest.ext_key_usage ?? []).map((usage) => ExtKeyUsageOid[usage] ?? usage),
    isCa: rest.ca ?? false,
  });
  return { csr, ip, valid_hours };
}

/** The CSRs that hold a name, alone or with what some policy requires beside it. */
export function csrsFor(name) {
  const [, type, value] = /^(\w+):(.*)$/.exec(name);
  const asCn = ["cn", "dns", "ip"].includes(type) ? [`CN=${value}`, `O=a,CN=${value}`] : [];
  const asSan = type === "cn" ? [] : [undefined, "O=a", "CN=a.x.test"].map((subject) => ({ subject, san: [name] }));
  return [...asSan, ...asCn.map((subject) => ({ subject }))];
}

export const FRAMES = [
  {},
  ...["10.0.0.1", "10.0.0.2", "10.200.0.1"].map((ip) => ({ ip })),
  ...Object.keys(USAGES).map((usage) => ({ csr: { ext_key_usage: [usage] } })),
  ...["rsa-2048", "rsa-3072"].map((key) => ({ csr: { key } })),
  { valid_hours: 48 },
];

const made = new Map();

export function requestIn(csr, ...frames) {
  const description = Object.assign({}, ...frames, { csr: Object.assign({}, csr, ...frames.map(({ csr }) => csr)) });
  const key = JSON.stringify(description);
  if (!made.has(key)) made.set(key, { ...requestOf(description), key });
  return made.get(key);
}

export const CSRS = [...NAMES.flatMap(csrsFor), { subject: "O=b,CN=a.x.test" }, { subject: "O=c", san: [NAMES[0]] }];

/** By who they are, so that one credential can be followed from one policy to another. */
export function callersOf({ users, token }) {
  const accepted = token
    ? TOKENS.filter(({ env }) => token.required_claims.env?.some((value) => [env].flat().includes(value)) ?? true)
    : [];
  return new Map([
    ...Object.entries(users).map(([username, groups]) => [`user ${username}`, { username, groups, claims: {} }]),
    ...accepted.map((claims) => [
      `token ${claims.sub}`,
      { username: claims.sub, groups: token.groups_claim ? claims.teams : [], claims },
    ]),
  ]);
}

export async function refusers({ policy }, { csr, ip, valid_hours }, caller, onMatch) {
  const results = await policy.validate(policy.applyFixups(csr), { caller, connection: { ip }, valid_hours, onMatch });
  return results.filter(({ status }) => status !== "pass").map(({ validator }) => validator);
}

/** The source, key and usage that a policy wants, if not the usual ones. */
export function usualFrames({ validators: { source_cidrs, public_key, ext_key_usage } }) {
  return [
    source_cidrs ? { ip: source_cidrs.cidrs[0].startsWith("10.128") ? "10.200.0.1" : "10.0.0.1" } : {},
    public_key && !public_key.allowed_keys.EC ? { csr: { key: "rsa-3072" } } : {},
    ext_key_usage ? { csr: { ext_key_usage: ext_key_usage.allowed_usage.slice(0, 1) } } : {},
  ];
}
