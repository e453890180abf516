// Gains in keys, usages and extensions. These have few classes, so the real validators are asked about each one.

import { ExtensionOid, ExtKeyUsageOid, nameOf } from "../../../x509/index.ts";
import {
  type CsrOptions,
  csrOf,
  describeKey,
  extensionChoices,
  extKeyUsageChoices,
  type Fault,
  keyChoices,
  keyUsageChoices,
  kindOfKey,
  type PolicyModel,
  type Wish,
} from "../model/index.ts";
import { REFUSED_BY_STANDARDS, SAN_PLACES } from "../rules/index.ts";
import type { Comparison } from "./comparison.ts";

/** Options that the later policy passes. Each differs from the plainest in one group of choices. */
function passingOptions({ before, after }: Comparison, plain: CsrOptions): CsrOptions[] {
  const passes = (options: CsrOptions): boolean => after.optionFaults(options).length === 0;
  const usages = keyUsageChoices(after);
  const kindsTried = new Set<string>();
  const withKeys = keyChoices([before, after]).flatMap((key) => {
    if (after.optionFaults({ ...plain, key }).some(({ field }) => field === "publicKey")) return [];
    const choices = usages.map((keyUsage) => ({ ...plain, key, keyUsage }));
    const isNewKind = kindsTried.size < kindsTried.add(kindOfKey(key)).size;
    return isNewKind ? choices.filter(passes) : (choices.find(passes) ?? []);
  });
  // Only an Ed25519 key cannot sign with SHA-1.
  const hashed = withKeys.find(({ key }) => kindOfKey(key) !== "ED25519");
  const others: CsrOptions[] = [
    ...extKeyUsageChoices([before, after]).map((extKeyUsage) => ({ ...plain, extKeyUsage })),
    ...extensionChoices([before, after]).map((extensions) => ({ ...plain, extensions })),
    ...(hashed ? [{ ...hashed, hash: "SHA-1" as const }] : []),
  ];
  return [plain, ...withKeys, ...others.filter(passes)];
}

function named(noun: string, value: string | undefined): string {
  return value?.startsWith("2.999.") ? `any ${noun}, such as ${value}` : `the ${noun} ${value}`;
}

/** What is gained by a request that the earlier policy refuses with this fault. */
function describeFault({ validator, code, field, value, message }: Fault, { key }: CsrOptions): string {
  if (validator === "standards_compliance") return REFUSED_BY_STANDARDS;
  if (validator === "weak_keys") return "RSA keys with a known weakness";
  if (validator === "public_key") {
    const { type, name } = describeKey(key);
    return `${code === "key_too_small" ? name.replace("-PSS", "") : type === "ED25519" ? name : type} keys`;
  }
  if (code === "ca_not_allowed" || code === "ca_usage_not_allowed") return "CA certificates, which ca_status refused";
  if (code === "ca_required") return "certificates that are not for a CA, which ca_status refused";
  if (code === "no_usage" || value === undefined) return `CSRs that were refused with "${message}"`;
  return named(field === "extensions" ? "extension" : field === "keyUsage" ? "key usage" : "extended key usage", value);
}

/** What a certificate would hold for these options, each with how it gets there. */
function contentsUnder({ policy, issuer }: PolicyModel, options: CsrOptions): Map<string, string> {
  const { keyUsage, extKeyUsage, copied } = policy.draft(csrOf({ ...options, names: [], ip: undefined }), issuer);
  const byDefault = ", for a CSR that asks for none";
  return new Map([
    ...keyUsage.map((usage) => [named("key usage", usage), byDefault] as const),
    ...extKeyUsage.map((oid) => [named("extended key usage", nameOf(ExtKeyUsageOid, oid)), byDefault] as const),
    ...copied.map(
      ({ oid }) => [named("extension", nameOf(ExtensionOid, oid)), ", copied into the certificate"] as const,
    ),
  ]);
}

function wishFor(options: CsrOptions): Wish {
  const hasEmptySans = options.extensions.some(({ oid }) => oid === ExtensionOid.subjectAltName);
  return { options, without: hasEmptySans ? SAN_PLACES : [] };
}

export async function findOptionGains(comparison: Comparison): Promise<void> {
  const { before, after, gains } = comparison;
  const plain = before.optionRules === after.optionRules ? undefined : after.plainOptions();
  if (!plain) return;
  const signedByBoth: CsrOptions[] = [];
  for (const options of passingOptions(comparison, plain)) {
    const faults = before.optionFaults(options);
    if (faults.length === 0) signedByBoth.push(options);
    for (const fault of faults) {
      const isSame = ({ validator, code }: Fault): boolean => validator === fault.validator && code === fault.code;
      await comparison.settle(describeFault(fault, options), [wishFor(options)], isSame);
    }
  }
  for (const options of signedByBoth) {
    const earlier = contentsUnder(before, options);
    for (const [what, how] of contentsUnder(after, options))
      if (!earlier.has(what) && !gains.isCertain(what)) await comparison.settle(what + how, [wishFor(options)]);
  }
}
