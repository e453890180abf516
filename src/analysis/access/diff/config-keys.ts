// How each key of the config is compared. A test fails if the schema has a key that is not here, and until a key is
// here, any change to it is undecided. To add a key, give it one of the three kinds of rule below.

import { countOf, isRecord, listOf } from "../../../base/index.ts";
import { type Authority, allNames } from "../../../config/index.ts";
import { canonical } from "./custom-validators.ts";
import { graceGain, maxDaysGain, movedCallerGain, renewalGain, tokenGroupsGain } from "./delegation-gains.ts";
import type { Gain } from "./gains.ts";
import type { AuthorityInConfig } from "./other-rights.ts";

type KeyRule =
  /** A part of the proof reads the key. */
  | { readonly provedIn: string }
  /** The key gives nobody a right to sign, revoke or read, for this reason. */
  | { readonly noEffect: string }
  /** Says what the later authority gains by the key. It is called for both directions, whether or not the key changed. */
  | { readonly gain: (before: Authority, after: Authority) => Gain | false | undefined };

/** Gives several keys of one section the same rule. */
function keys(section: string, names: string, rule: KeyRule): Record<string, KeyRule> {
  return Object.fromEntries(names.split(" ").map((name) => [section ? `${section}.${name}` : name, rule]));
}

function signing(what: string, doubt?: string): Gain {
  return { right: "sign", what, doubt };
}

function backdatingGain({ ca: before }: Authority, { ca: after }: Authority): Gain | false {
  const seconds = after.backdate_seconds;
  return (
    seconds > before.backdate_seconds &&
    signing(`certificates that are valid from ${countOf(seconds, "second")} before they are signed`)
  );
}

/** A former name brings the certificates that the ledger has under that name. A plain renaming brings none. */
function formerNamesGain(before: Authority, after: Authority): Gain | false {
  const added = after.formerNames.filter((name) => !allNames(before).includes(name));
  const what = `searching and revoking the certificates of the authority that was named ${listOf(added, "or")}`;
  return added.length > 0 && { right: "read", what };
}

const [METHOD, CA, AUTHORITY] = ["authentication.*", "signing_ca.*", "registration_authority.*"];
const VALIDATORS = `${AUTHORITY}.validators`;
const IN_NAMES = { provedIn: "name-gains.ts" };
const IN_OPTIONS = { provedIn: "option-gains.ts" };
const IN_CALLERS = { provedIn: "caller-pairs.ts" };
const IN_REQUESTS = { provedIn: "request-gains.ts" };

/** By the path of each key, with `*` for a name that the operator chooses. A secret's own keys are not listed. */
export const CONFIG_KEYS: Readonly<Record<string, KeyRule>> = {
  ...keys("", "authentication signing_ca registration_authority", { provedIn: "compare.ts" }),
  $schema: { noEffect: "Only editors read it." },
  ...keys("", "audit audit.target", { noEffect: "Every decision is logged under any value." }),
  ...keys("", "throttle throttle.failures throttle.window_seconds", { noEffect: "It slows only wrong credentials." }),
  plugins: { provedIn: "custom-validators.ts" },
  ledger: {
    gain: (before, after) => before.hasLedger && !after.hasLedger && signing("signing with no record in the ledger"),
  },
  "ledger.retention_days": { noEffect: "It removes only the rows of expired certificates and of refusals." },

  // A backend gives the analysis a CallerSource, in which each of its keys must be reflected.
  ...keys(
    METHOD,
    "backend user secret secret_hash groups users users.*.secret users.*.secret_hash users.*.groups",
    IN_CALLERS,
  ),
  ...keys(METHOD, "issuer audience jwks_url keys required_claims user_claim groups_claim", IN_CALLERS),
  [`${METHOD}.header`]: { provedIn: "other-rights.ts" },

  ...keys(CA, "cert cert_path", { provedIn: "compare.ts" }),
  ...keys(
    CA,
    "backend key key_path key_id region endpoint access_key_id secret_access_key session_token pkcs11_path slot token_label key_label pin timeout_seconds",
    {
      noEffect: "It says how to reach the CA's key, which must be the key of the CA's certificate.",
    },
  ),
  [`${CA}.signing_hash`]: { noEffect: "Every hash that it can name is sound." },
  [`${CA}.server_names`]: { noEffect: "It shapes only the next intermediate, whose constraints are compared." },
  [`${CA}.output_path`]: { noEffect: "Nothing reads it." },
  [`${CA}.valid_hours`]: IN_REQUESTS,
  [`${CA}.backdate_seconds`]: { gain: backdatingGain },
  [`${CA}.copy_extensions`]: IN_OPTIONS,
  [`${CA}.crl`]: {
    gain: (before, after) => before.ca.crl && !after.ca.crl && signing("certificates that cannot be revoked"),
  },
  ...keys(CA, "crl.url crl.valid_hours former_names", { provedIn: "crl-gains.ts" }),

  ...keys(AUTHORITY, "signing_ca validators", { provedIn: "compare.ts" }),
  // The rest of this key is proved in caller-pairs.ts.
  [`${AUTHORITY}.authentication`]: { gain: movedCallerGain },
  ...keys(
    AUTHORITY,
    "valid_hours fixups fixups.enforce_alternative_names_present fixups.common_name_from_san",
    IN_REQUESTS,
  ),
  ...keys(AUTHORITY, "preflight admin_groups", { provedIn: "other-rights.ts" }),
  [`${AUTHORITY}.former_names`]: { gain: formerNamesGain },
  [`${AUTHORITY}.est`]: { gain: (before, after) => after.hasEst && !before.hasEst && signing("enrolment by EST") },
  [`${AUTHORITY}.acme`]: {
    gain: (before, after) => after.acme && !before.acme && signing("ACME accounts, for static users"),
  },
  [`${AUTHORITY}.acme.secret`]: {
    gain: ({ acme: before }, { acme: after }) =>
      before &&
      after &&
      canonical(before.secret) !== canonical(after.secret) &&
      signing(
        "ACME bindings and accounts under another secret",
        "it is not the same secret, or not from the same place",
      ),
  },
  [`${AUTHORITY}.enrolment_tokens`]: { provedIn: "other-rights.ts" },
  [`${AUTHORITY}.enrolment_tokens.groups`]: { gain: tokenGroupsGain },
  [`${AUTHORITY}.renewal`]: { gain: renewalGain },
  [`${AUTHORITY}.renewal.max_days`]: { gain: maxDaysGain },
  [`${AUTHORITY}.renewal.grace_hours`]: { gain: graceGain },
  ...keys(AUTHORITY, "quota quota.certificates_per_hour", {
    gain: ({ quota: before }, { quota: after = Number.POSITIVE_INFINITY }) =>
      before !== undefined &&
      after > before &&
      signing(`more than ${countOf(before, "certificate")} an hour for one caller`),
  }),

  ...keys(
    VALIDATORS,
    "standards_compliance standards_compliance.label_re server_group server_group.group_prefixes",
    IN_NAMES,
  ),
  ...keys(
    VALIDATORS,
    "whitelist_names blacklist_names subject subject.allowed common_name alternative_names alternative_names_ip",
    IN_NAMES,
  ),
  ...keys(
    `${VALIDATORS}.whitelist_names`,
    "names allow_cn_id allow_dns_id allow_ip_id allow_email_id allow_uri_id allow_upn_id allow_wildcard",
    IN_NAMES,
  ),
  ...keys(`${VALIDATORS}.blacklist_names`, "domains networks allowed_domains allowed_networks", IN_NAMES),
  ...keys(`${VALIDATORS}.common_name`, "allowed_domains allowed_networks", IN_NAMES),
  ...keys(`${VALIDATORS}.alternative_names`, "allowed_domains", IN_NAMES),
  ...keys(`${VALIDATORS}.alternative_names_ip`, "allowed_domains allowed_networks", IN_NAMES),
  ...keys(
    VALIDATORS,
    "extensions extensions.allowed_extensions key_usage key_usage.allowed_usage ext_key_usage ext_key_usage.allowed_usage",
    IN_OPTIONS,
  ),
  ...keys(VALIDATORS, "public_key public_key.allowed_keys weak_keys ca_status ca_status.ca_requested", IN_OPTIONS),
  ...keys(VALIDATORS, "subject.required source_cidrs source_cidrs.cidrs", IN_REQUESTS),
  ...keys(VALIDATORS, "allowed_callers allowed_callers.users allowed_callers.groups", IN_CALLERS),
};

/** The keys under a path that have no rule, and whose values differ. */
function changedWithoutRule(path: string, before: unknown, after: unknown): string[] {
  const [earlier, later] = [isRecord(before) ? before : {}, isRecord(after) ? after : {}];
  return Object.keys({ ...earlier, ...later }).flatMap((key) => {
    const inner = path ? `${path}.${key}` : key;
    if (!Object.hasOwn(CONFIG_KEYS, inner)) return canonical(earlier[key]) === canonical(later[key]) ? [] : inner;
    const hasKeys = SECTIONS.has(inner) && !WALKED_APART.includes(inner);
    return hasKeys ? changedWithoutRule(inner, earlier[key], later[key]) : [];
  });
}

const SECTIONS: ReadonlySet<string> = new Set([
  ...Object.keys(CONFIG_KEYS).map((path) => path.slice(0, Math.max(0, path.lastIndexOf(".")))),
  `${AUTHORITY}.est`,
]);
// The proof itself treats a validator or fixup that it does not know as undecided.
const WALKED_APART = [VALIDATORS, `${AUTHORITY}.fixups`];

/** The gains of the keys that have a rule of their own here, and a doubt for each changed key that has no rule. */
export function settingGains(before: AuthorityInConfig, after: AuthorityInConfig): Gain[] {
  const sections = ({ config: { file }, authority: { name, ca } }: AuthorityInConfig): unknown[] => {
    // The keys of a plugin's signer are its own, and say how to reach the CA's key.
    const own = Object.entries(file.signing_ca[ca.name] ?? {}).filter(
      ([key]) => !(ca.external?.open && (key in ca.external.parameters || key in ca.external.secrets)),
    );
    return [file, Object.fromEntries(own), file.registration_authority[name]];
  };
  const [earlier, later] = [sections(before), sections(after)];
  const unknown = ["", CA, AUTHORITY].flatMap((path, index) => changedWithoutRule(path, earlier[index], later[index]));
  return [
    ...Object.values(CONFIG_KEYS).flatMap(
      (rule) => ("gain" in rule && rule.gain(before.authority, after.authority)) || [],
    ),
    ...unknown.map((path) =>
      signing(`what ${path.replace(/^\w+\.\*\./, "")} allows`, "the key changed, and is not compared"),
    ),
  ];
}
