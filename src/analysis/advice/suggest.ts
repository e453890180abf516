// Derives a CSR that would pass from a CSR that was refused. Every suggestion is tested against the policy first.

import { printable } from "../../base/index.ts";
import type { Csr } from "../../csr/index.ts";
import { WRITTEN_BY_SIGNER } from "../../issue/index.ts";
import type { CheckOptions, CompiledPolicy } from "../../policy/index.ts";
import {
  alternativeNamesOf,
  type Caller,
  type Finding,
  failedFindings,
  type Issuer,
  placesOf,
} from "../../validator-api/index.ts";
import {
  AttributeOid,
  CA_KEY_USAGES,
  ExtensionOid,
  ExtKeyUsageOid,
  nameOf,
  type SubjectAttribute,
} from "../../x509/index.ts";
import { type CsrSpec, KEY_KINDS, type KeyKind, type NameSpec, syntheticCsr } from "./csr-spec.ts";
import { instanceFor } from "./instance.ts";
import { fitsCommandLine } from "./openssl-command.ts";

export interface Suggestion {
  readonly spec: CsrSpec;
  /** `leftOut` and `added` say in words how the suggestion differs from the original CSR. */
  readonly leftOut: readonly string[];
  readonly added: readonly string[];
}

const KINDS = Object.keys(KEY_KINDS) as KeyKind[];
// There are enough rounds to try each type of key, and four more to correct the other findings.
const MAX_ROUNDS = KINDS.length + 4;

function requiredAttributes(
  policy: CompiledPolicy,
  spec: CsrSpec,
  findings: readonly Finding[],
  caller: Caller | undefined,
): SubjectAttribute[] {
  const missing = findings.filter(({ code }) => code === "attribute_required" || code === "missing_common_name");
  return [...new Set(missing.map(({ field = "" }) => field.slice("subject.".length)))].flatMap((type) => {
    const fixed = policy.parametersOf("subject")?.allowed[type]?.filter(({ entry }) => !entry.includes("%"));
    const literal = fixed?.map((pattern) => instanceFor(pattern, caller)?.value).find(Boolean);
    const value = literal ?? (type === "CN" ? spec.san[0]?.value : undefined);
    return value === undefined ? [] : { type, value };
  });
}

function withoutFaults(
  policy: CompiledPolicy,
  spec: CsrSpec,
  findings: readonly Finding[],
  caller: Caller | undefined,
): CsrSpec {
  const places = placesOf(findings);
  const has = (code: string, field: string): boolean =>
    findings.some((finding) => finding.code === code && finding.field === field);
  const keeps = (extension: string): boolean => !places.has(`extensions=${extension}`);
  const firstCommonName = spec.subject.find(({ type }) => type === "CN");
  const isFaulty = (attribute: SubjectAttribute): boolean =>
    places.has(`subject.${attribute.type}=${attribute.value}`) ||
    (attribute.type === "CN" && attribute !== firstCommonName && has("several_common_names", "subject.CN")) ||
    // A fixup appends its copy of the CN after the requested SANs, so a finding at that index is about the CN.
    (attribute.type === "CN" && places.has(`san[${spec.san.length}]=${attribute.value.toLowerCase()}`));
  return {
    key: places.has("publicKey") ? (KINDS[(KINDS.indexOf(spec.key) + 1) % KINDS.length] as KeyKind) : spec.key,
    subject: [
      ...spec.subject.filter((attribute) => !isFaulty(attribute)),
      ...requiredAttributes(policy, spec, findings, caller),
    ],
    san: spec.san.filter((_, index) => keeps("subjectAltName") && !places.has(`san[${index}]`)),
    keyUsage: has("no_usage", "keyUsage")
      ? (policy
          .parametersOf("key_usage")
          ?.allowed_usage.filter((usage) => spec.isCa || !CA_KEY_USAGES.includes(usage)) ?? [])
      : spec.keyUsage.filter((usage) => keeps("keyUsage") && !places.has(`keyUsage=${usage}`)),
    extKeyUsage: has("no_usage", "extKeyUsage")
      ? (policy.parametersOf("ext_key_usage")?.allowed_usage.slice(0, 1) ?? [])
      : spec.extKeyUsage.filter(
          (oid) => keeps("extKeyUsage") && !places.has(`extKeyUsage=${nameOf(ExtKeyUsageOid, oid)}`),
        ),
    isCa: has("ca_required", "basicConstraints") || (spec.isCa && !has("ca_not_allowed", "basicConstraints")),
  };
}

/**
 * Removes or replaces whatever the policy refuses, until the CSR passes. Returns undefined if no name is left, or if
 * the result still depends on who the caller is.
 */
export async function adjustUntilAllowed(
  policy: CompiledPolicy,
  start: CsrSpec,
  options: CheckOptions,
): Promise<CsrSpec | undefined> {
  let spec = start;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    if (spec.san.length === 0 && !spec.subject.some(({ type }) => type === "CN")) return undefined;
    const results = await policy.validate(policy.applyFixups(syntheticCsr(spec)), options);
    const findings = failedFindings(results);
    if (findings.length === 0) return results.some((result) => result.findings.length > 0) ? undefined : spec;
    spec = withoutFaults(policy, spec, findings, options.caller);
  }
  return undefined;
}

function itemsOf(csr: Csr): string[] {
  const others = csr.extensions.filter(({ oid }) => !WRITTEN_BY_SIGNER.includes(oid));
  return [
    ...csr.subject.map(({ type, value }) => `${type}=${value}`),
    ...csr.san.filter(({ added }) => !added).map(({ value }) => `the name ${value}`),
    ...[...csr.keyUsage, ...csr.extKeyUsage.map((oid) => nameOf(ExtKeyUsageOid, oid))].map(
      (usage) => `the usage ${usage}`,
    ),
    ...others.map(({ oid }) => `the extension ${nameOf(ExtensionOid, oid)}`),
    ...(csr.isCa ? ["CA:TRUE"] : []),
    `the key type ${csr.publicKey.name}`,
  ].map(printable);
}

/**
 * Tells whether an attribute can be written in OpenSSL's `-subj`, which knows only these names and limits their length.
 */
function fitsSubjectOption({ type, value }: SubjectAttribute): boolean {
  return (
    type in AttributeOid &&
    value !== "" &&
    printable(value) === value &&
    (type === "C" ? value.length === 2 : value.length <= 64)
  );
}

export async function suggestCsr(
  policy: CompiledPolicy,
  csr: Csr,
  issuer: Issuer | undefined,
  caller?: Caller,
): Promise<Suggestion | undefined> {
  const spec = await adjustUntilAllowed(
    policy,
    {
      key:
        KINDS.find((kind) => KEY_KINDS[kind].name === csr.publicKey.name) ??
        (csr.publicKey.rsa ? "rsa-2048" : "ec-p256"),
      subject: csr.subject
        .filter((attribute) => !attribute.added && fitsSubjectOption(attribute))
        .map(({ type, value }) => ({ type, value })),
      san: alternativeNamesOf(csr).filter((name) => !name.added && fitsCommandLine(name)) as NameSpec[],
      keyUsage: csr.keyUsage,
      extKeyUsage: csr.extKeyUsage,
      isCa: csr.isCa,
    },
    { issuer, caller },
  );
  if (!spec) return undefined;
  const [before, after] = [new Set(itemsOf(csr)), new Set(itemsOf(syntheticCsr(spec)))];
  return {
    spec,
    leftOut: [...before].filter((item) => !after.has(item)),
    added: [...after].filter((item) => !before.has(item)),
  };
}
