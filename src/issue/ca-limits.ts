// Checks a CSR against the name constraints and extended key usages of the CA's chain. Clients reject a certificate
// that violates them, so such a certificate is never signed.

import { listOf } from "../base/index.ts";
import { aboutName, type CaConstraints, type Finding, findingsOf, type Issuer } from "../validator-api/index.ts";
import { ExtKeyUsageOid, nameOf, type Subtree } from "../x509/index.ts";
import { type ConstrainedName, type CsrNames, constrainedNames } from "./subtrees.ts";

// Go refuses a certificate that needs more name comparisons than this. OpenSSL's limit is about four times as high.
const MAX_COMPARISONS = 250_000;
const PREFIXES: Readonly<Partial<Record<Subtree["type"], string>>> = {
  dns: "DNS",
  ip: "IP",
  uri: "URI",
  directoryName: "dirName",
};
// OpenSSL requires a CA to list these usages explicitly, and does not accept anyExtendedKeyUsage in their place.
const NOT_COVERED_BY_ANY: readonly string[] = [
  ExtKeyUsageOid.serverAuth,
  ExtKeyUsageOid.clientAuth,
  ExtKeyUsageOid.emailProtection,
];

export function showSubtree({ type, value }: Subtree): string {
  return `${PREFIXES[type] ?? type}:${value}`;
}

function showSubtrees(subtrees: readonly Subtree[], conjunction: "and" | "or"): string {
  const shown = subtrees.slice(0, 7).map(showSubtree);
  return subtrees.length > 6 ? `${shown.slice(0, 5).join(", ")} ${conjunction} others` : listOf(shown, conjunction);
}

function violationOf(name: ConstrainedName, { ca, permitted = [], excluded = [] }: CaConstraints): Finding | undefined {
  const { type, value, isWithin } = name;
  const applies = (subtree: Subtree): boolean =>
    subtree.type === type && (type !== "otherName" || value.startsWith(`${subtree.value}:`));
  const violation = (problem: string, fix: string): Finding =>
    aboutName(name, "name_constraint", `${problem} of the CA "${ca}"`, fix);
  if (name.isMalformed) {
    const fix = name.field === "subject.emailAddress" ? "Remove it, or encode it as an IA5String" : "Correct it";
    return violation("is malformed, so clients cannot hold it to the name constraints", fix);
  }
  const [allowed, denied] = [permitted.filter(applies), excluded.filter(applies)];
  if (allowed.length + denied.length === 0) return undefined;
  if (!isWithin) {
    return violation(
      `is of a form that clients cannot compare with the name constraint ${showSubtrees([...allowed, ...denied], "or")}`,
      "Remove it",
    );
  }
  const denial = denied.find((subtree) => isWithin(subtree.value, "wide"));
  if (denial) {
    const verb = value.includes("*") ? "would cover a name that is" : "is";
    return violation(`${verb} excluded by the name constraint ${showSubtree(denial)}`, "Remove it");
  }
  if (allowed.length === 0 || allowed.some((subtree) => isWithin(subtree.value, "strict"))) return undefined;
  const choices = showSubtrees(allowed, "or");
  const fix =
    name.field === "subject.CN"
      ? `Use a CN within ${choices}, or add a DNS SAN that is`
      : `Use a name within ${choices}${type === "uri" && /\/\/[^/:]*\/.*:/.test(value) ? ", and with no colon after its host, which OpenSSL takes for a port's" : ""}`;
  return violation(`is outside the name constraint ${choices}`, fix);
}

export function constraintFindings(csrNames: CsrNames, limits: readonly CaConstraints[]): Finding[] {
  const constraining = limits.filter(({ permitted, excluded }) => permitted || excluded);
  if (constraining.length === 0) return [];
  const names = constrainedNames(csrNames);
  return constraining.flatMap((each) => {
    const subtrees = (each.permitted?.length ?? 0) + (each.excluded?.length ?? 0);
    if (names.length * subtrees <= MAX_COMPARISONS) return findingsOf(names, (name) => violationOf(name, each));
    const message = `Clients give up on comparing ${names.length} names with the ${subtrees} name constraints of the CA "${each.ca}"`;
    return { code: "name_constraint", field: "san", message, fix: "Ask for fewer names" };
  });
}

/** Returns the first CA of the chain whose extended key usages do not allow `oid`. */
export function caForbiddingUsage(oid: string, limits: readonly CaConstraints[]): CaConstraints | undefined {
  return limits.find(
    ({ ext_key_usage: listed }) =>
      listed &&
      !listed.includes(oid) &&
      !(listed.includes(ExtKeyUsageOid.anyExtendedKeyUsage) && !NOT_COVERED_BY_ANY.includes(oid)),
  );
}

export function showUsages(oids: readonly string[]): string {
  return listOf(
    oids.map((oid) => nameOf(ExtKeyUsageOid, oid)),
    "and",
  );
}

export function caUsageFindings(requested: readonly string[], limits: readonly CaConstraints[]): Finding[] {
  return findingsOf(requested, (oid) => {
    const limit = caForbiddingUsage(oid, limits);
    if (!limit) return undefined;
    const value = nameOf(ExtKeyUsageOid, oid);
    const message = `The extended key usage ${value} is outside those of the CA "${limit.ca}", which are ${showUsages(limit.ext_key_usage ?? [])}`;
    return { code: "usage_outside_ca", field: "extKeyUsage", value, message, fix: "Remove it" };
  });
}

/** Describes the chain's name constraints and extended key usages in plain sentences. */
export function summarizeCaConstraints({ limits = [] }: Issuer): string[] {
  return limits.flatMap(({ ca, permitted = [], excluded = [], ext_key_usage }) => [
    ...(permitted.length > 0
      ? [`The CA "${ca}" permits, of each of these types, only ${showSubtrees(permitted, "and")}.`]
      : []),
    ...(excluded.length > 0 ? [`The CA "${ca}" excludes ${showSubtrees(excluded, "and")}.`] : []),
    ...(ext_key_usage ? [`The CA "${ca}" limits extended key usages to ${showUsages(ext_key_usage)}.`] : []),
  ]);
}
