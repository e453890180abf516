// What a policy signs, found by asking the real validators about many requests. It shares no reasoning with the analysis.
import { parseName, parseSubject, syntheticCsr, TEST_KEYS } from "../../../src/analysis/advice/index.ts";
import { memoize } from "../../../src/base/index.ts";
import { loadConfig } from "../../../src/config/index.ts";
import { describeIssuer, issuableFindings } from "../../../src/issue/index.ts";
import { runStep, withCommonNamesAsSans } from "../../../src/policy/index.ts";
import { ExtensionOid, ExtKeyUsageOid } from "../../../src/x509/index.ts";
import { chainWith, configOf, EXT_KEY_USAGES, KEY_USAGES } from "./random-policies.js";

const hosts = [
  ...["a", "b", "abc", "ccc", "a-c", "b-c", "abc-c", "ab", "a_b", "c1c", "*", "xn--bcher-kva"].flatMap((label) => [
    `${label}.xyz.test`,
    `${label}.abc.xyz.test`,
  ]),
  ...["xyz.test", "ccc.test", "ccc.b.xyz.test", "ccc.a.xyz.test", "a.a.xyz.test", "ccc.ccc.xyz.test", "*.ccc.xyz.test"],
  ...["a.b.xyz.test", "other.example", "ccc", "a", "a.b"],
];
export const NAMES = [
  ...hosts.map((host) => `dns:${host}`),
  ...["10.0.0.1", "10.0.0.2", "10.200.0.1", "11.0.0.1", "2001:db8::5"].map((ip) => `ip:${ip}`),
  ...["a@xyz.test", "b@xyz.test", "ccc@xyz.test", "a@abc.xyz.test", "ccc@other.example"].map(
    (email) => `email:${email}`,
  ),
  ...["upn:a@xyz.test", "upn:ccc@xyz.test", "uri:https://abc.xyz.test/a", "uri:urn:a:a", "uri:urn:a:ccc"],
  ...["a", "b", "ccc", "a/b", "abc/c", "a/c/c"].map((path) => `uri:spiffe://xyz.test/${path}`),
  ...["A", "A.xyz.test", "n:a", "n:ccc", "Build Agent", "a@xyz.test", "n: xyz.test"].map((text) => `cn:${text}`),
];

/** Takes the `csr` of a policy-test case. */
export const csrOf = memoize((json) => {
  const { subject, san = [], key = "ec-p256", ...rest } = JSON.parse(json);
  const csr = syntheticCsr({
    key: "ec-p256",
    subject: subject ? parseSubject(subject) : [],
    san: san.map(parseName),
    keyUsage: rest.key_usage ?? [],
    extKeyUsage: (rest.ext_key_usage ?? []).map((usage) => ExtKeyUsageOid[usage] ?? usage),
    isCa: rest.ca ?? false,
    extensions: (rest.extensions ?? []).map((text) => {
      const name = text.replace("critical,", "");
      return { oid: ExtensionOid[name] ?? name, critical: name !== text };
    }),
  });
  const weak = key === "rsa-2048-e3" && {
    rsa: { modulus: Uint8Array.of(127, 255, 255, 255), exponent: Uint8Array.of(3) },
  };
  return { ...csr, publicKey: { ...TEST_KEYS[key], ...weak } };
});

/** One policy, with the analysis's view of it and with the means to ask it directly. */
export function loaded(written, root) {
  const config = loadConfig(configOf(written));
  const chain = chainWith(root, written.constraints);
  const { policy } = config.authorities.get("default");
  const surveyed = { config, chains: new Map([["ca", chain]]), code: new Map() };
  return { written, surveyed, policy, overAcme: withCommonNamesAsSans(policy), issuer: describeIssuer(chain) };
}

/** The SANs, usages and extensions of the certificate, or undefined if the request is refused. */
export function signed(subject, { csr: parsed, ip = "127.0.0.1", valid_hours = 0, isAcme }, caller) {
  const { issuer, written } = subject;
  const policy = isAcme ? subject.overAcme : subject.policy;
  if (!caller || valid_hours > written.hours) return undefined;
  const csr = policy.applyFixups(parsed);
  const context = { caller, connection: { ip } };
  if (policy.parts.steps.some((step) => runStep(step, csr, {}, context).status !== "pass")) return undefined;
  const draft = policy.draft(csr, issuer);
  if (issuableFindings(csr, draft, issuer).length > 0) return undefined;
  return [
    ...csr.commonNames.map((value) => `CN=${value}`),
    ...csr.san.map(({ value }) => value),
    ...draft.keyUsage,
    ...draft.extKeyUsage,
    ...draft.copied.map(({ oid }) => oid),
  ];
}

/** A static user's name, or the claims of a token. Any claim may be missing, or be a list. */
export function randomCredentials({ users, tokens }, { pick, some }) {
  const token = () => ({
    sub: pick(["a", "b", "abc", "ccc", "A", "a.b", "a@xyz.test", "abc.xyz.test", undefined]),
    email: pick(["a@xyz.test", "ccc@other.example", "abc", ["a@xyz.test"], undefined]),
    teams: some(["a", "b", "abc", "ccc"], 2),
    env: pick(["a", "abc", "ccc", ["ccc", "a"], ["abc", "b"], undefined]),
  });
  return [...Object.keys(users), ...(tokens.length > 0 ? [token(), token(), token(), token()] : [])];
}

export function callerOf({ written: { users, tokens } }, credentials) {
  if (typeof credentials === "string")
    return users[credentials] && { username: credentials, groups: users[credentials], claims: {} };
  const values = (claim) => [credentials[claim] ?? []].flat();
  const index = tokens.findIndex(
    ({ user_claim, required_claims: { env } }) =>
      typeof credentials[user_claim] === "string" && (env?.some((value) => values("env").includes(value)) ?? true),
  );
  if (index < 0) return undefined;
  const { user_claim, groups_claim } = tokens[index];
  return {
    username: credentials[user_claim],
    groups: values(groups_claim),
    claims: credentials,
    method: `idp${index || ""}`,
  };
}

/** The ways to hold a name in a CSR, each as subject attributes and SANs. */
export function placementsOf(name) {
  const [, type, value] = /^(\w+):(.*)$/.exec(name);
  return [
    ...(type === "cn" ? [] : [{ subject: [], san: [name] }]),
    ...(["cn", "dns", "ip"].includes(type) ? [{ subject: [`CN=${value}`], san: [] }] : []),
  ];
}

const PLACEMENTS = NAMES.flatMap(placementsOf);
const ATTRIBUTES = [
  "O=a",
  "O=b",
  "O=abc",
  "O=ccc",
  "C=DE",
  "C=US",
  "OU=a",
  "emailAddress=a@xyz.test",
  "emailAddress=ccc@other.example",
];
const VARIATIONS = [
  ...ATTRIBUTES.map((attribute) => ({ subject: [attribute] })),
  ...["10.0.0.1", "10.0.0.2", "10.200.0.1", "2001:db8::5", "127.0.0.1"].map((ip) => ({ ip })),
  ...EXT_KEY_USAGES.map((usage) => ({ options: { ext_key_usage: [usage] } })),
  ...ATTRIBUTES.slice(-2).map((email) => ({ subject: [email], options: { ext_key_usage: ["emailProtection"] } })),
  ...KEY_USAGES.map((usage) => ({ options: { key_usage: [usage] } })),
  ...["rsa-2048", "rsa-2048-e3", "rsa-3072", "ec-p256", "ed25519"].map((key) => ({ options: { key } })),
  ...["tlsFeature", "critical,tlsFeature", "1.2.3"].map((extension) => ({ options: { extensions: [extension] } })),
  { valid_hours: 48 },
];

function merged(parts) {
  const all = (key) => parts.flatMap((part) => part[key] ?? []);
  const csr = Object.assign({ subject: all("subject").join(), san: all("san") }, ...all("options"));
  const description = JSON.stringify(csr);
  return { csr: csrOf(description), description, ip: all("ip").at(-1), valid_hours: all("valid_hours").at(-1) };
}

/** The source, key, usages and subject that a policy needs beside a name, as far as its config shows them plainly. */
function usualParts(
  { validators: { source_cidrs, public_key, key_usage, ext_key_usage, ca_status, subject } },
  caller,
) {
  const [range] = source_cidrs?.cidrs ?? [];
  const needsRsa = public_key ? !public_key.allowed_keys.EC : key_usage?.allowed_usage.join() === "keyEncipherment";
  const options = {
    ...((needsRsa || public_key) && { key: needsRsa ? "rsa-3072" : "ec-p384" }),
    ...(ext_key_usage &&
      !/(server|client)Auth/.test(ext_key_usage.allowed_usage) && {
        ext_key_usage: ext_key_usage.allowed_usage.slice(0, 1),
      }),
    ...(ca_status?.ca_requested && { ca: true }),
  };
  const values = {
    "{user}": caller.username,
    "{group}": caller.groups[0],
    "{claims.env}": [caller.claims.env].flat()[0],
  };
  const required = (subject?.required ?? [])
    .filter((type) => type !== "CN")
    .map((type) => `${type}=${(subject.allowed[type][0] ?? "").replace(/%|\{.*\}/, (text) => values[text] ?? "DE")}`);
  return {
    options,
    subject: required,
    ip:
      range &&
      (range.endsWith("/32") && !range.includes(":")
        ? "10.0.0.1"
        : range.replace(/(0|::)\/.*/, (_, end) => (end === "0" ? "1" : "::1"))),
  };
}

/** The requests of a caller that a policy signs: every name alone or beside a CN, and every variation on one of them. */
export function* signedRequests(subject, caller, placements = PLACEMENTS) {
  const usual = usualParts(subject.written, caller);
  const isSigned = (parts) => signed(subject, merged(parts), caller);
  const { validators } = subject.written;
  const needsCn =
    validators.server_group || validators.subject?.required.includes("CN") || validators.ca_status?.ca_requested;
  const commonName = needsCn && PLACEMENTS.find((each) => each.subject.length > 0 && isSigned([usual, each]));
  let variations = placements === PLACEMENTS ? VARIATIONS : [];
  for (const placement of placements) {
    const parts = [usual, placement, ...(commonName && placement.subject.length === 0 ? [commonName] : [])];
    const request = merged(parts);
    if (subject.written.acme && !caller.method && signed(subject, { ...request, isAcme: true }, caller))
      yield { ...request, isAcme: true };
    if (!signed(subject, request, caller)) continue;
    yield request;
    const twice = placement.subject.length > 0 ? [placement] : [];
    for (const variation of [...variations, ...twice])
      if (isSigned([...parts, variation])) yield merged([...parts, variation]);
    variations = [];
  }
}
