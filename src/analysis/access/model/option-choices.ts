// The choices that a CSR has apart from its names, one for each class that the given policies treat alike.
// A choice in one group never changes the verdict on a choice in another, so each group can be tried by itself.

import { LIMITS } from "../../../base/index.ts";
import type { CompiledPolicy } from "../../../policy/index.ts";
import type { Issuer } from "../../../validator-api/index.ts";
import { ExtensionOid, ExtKeyUsageOid, KEY_USAGES, type KeyUsage } from "../../../x509/index.ts";
import { TEST_KEYS, type TestKey } from "../../advice/index.ts";
import { type CsrOptions, describeKey, rsaDetails } from "./sample.ts";

export interface PolicyAndCa {
  readonly policy: CompiledPolicy;
  readonly issuer: Issuer | undefined;
}

type Key = CsrOptions["key"];

const SMALLEST_BITS = 1024;

/** A key of each type at each size that a policy names, and RSA keys that are weak or can only sign. */
export function keyChoices(policies: readonly PolicyAndCa[]): Key[] {
  const sizes = (type: string, largest: number, step: number): number[] => {
    const named = policies.map(({ policy }) => policy.parametersOf("public_key")?.allowed_keys[type] ?? 0);
    const possible = named.map((bits) => Math.ceil(Math.max(bits, SMALLEST_BITS) / step) * step);
    return [...new Set(possible)].filter((bits) => bits <= largest);
  };
  const rsa = sizes("RSA", LIMITS.rsaBits, 8).flatMap((bits): Key[] => [
    { type: "RSA", name: `RSA ${bits}`, bits },
    { type: "RSA", name: `RSA ${bits}`, bits, rsa: rsaDetails(3, false) },
    { type: "RSA", name: `RSA-PSS ${bits}`, bits, rsa: rsaDetails(65537, true) },
  ]);
  const dsa = sizes("DSA", LIMITS.dsaBits, 1).map((bits): Key => ({ type: "DSA", name: `DSA ${bits}`, bits }));
  return [...(Object.keys(TEST_KEYS) as TestKey[]), ...rsa, ...dsa];
}

/** Keys of one kind can serve the same usages. */
export function kindOfKey(key: Key): string {
  const { type, rsa } = describeKey(key);
  return rsa?.pssOnly ? "RSA-PSS" : type;
}

/** No usage, each allowed usage, and each pair. A usage that the key cannot serve is signed only beside one that it can. */
export function keyUsageChoices({ policy }: PolicyAndCa): KeyUsage[][] {
  const allowed = policy.parametersOf("key_usage")?.allowed_usage ?? KEY_USAGES;
  const usages = KEY_USAGES.filter((usage) => allowed.includes(usage));
  const pairs = usages.flatMap((usage, index) => usages.slice(index + 1).map((other) => [usage, other]));
  return [[], ...usages.map((usage) => [usage]), ...pairs];
}

/** An OID that stands for all those which no policy lists. */
export function unlistedOid(listed: readonly string[]): string {
  let last = 1;
  while (listed.includes(`2.999.${last}`)) last++;
  return `2.999.${last}`;
}

export const MAIL_USAGES: readonly string[] = [ExtKeyUsageOid.emailProtection, ExtKeyUsageOid.anyExtendedKeyUsage];

/** No usage, and each usage alone. Those for mail come last, since they add a rule for the subject's emailAddress. */
export function extKeyUsageChoices(policies: readonly PolicyAndCa[]): string[][] {
  const listed = policies.flatMap(({ policy, issuer }) => [
    ...(policy.parametersOf("ext_key_usage")?.allowed_usage ?? []),
    ...(issuer?.limits ?? []).flatMap(({ ext_key_usage = [] }) => ext_key_usage),
  ]);
  const others = [...Object.values(ExtKeyUsageOid), ...listed, unlistedOid(listed)].filter(
    (oid) => !MAIL_USAGES.includes(oid),
  );
  return [[], ...[...new Set([...others, ...MAIL_USAGES])].map((oid) => [oid])];
}

/** Each extension alone, critical or not. One that has an option of its own is here as an empty extension. */
export function extensionChoices(policies: readonly PolicyAndCa[]): CsrOptions["extensions"][] {
  const listed = policies.flatMap(({ policy }) => [
    ...(policy.parametersOf("extensions")?.allowed_extensions ?? []),
    ...policy.parts.copyExtensions,
  ]);
  const { subjectAltName, keyUsage, extKeyUsage, basicConstraints, subjectKeyIdentifier, authorityKeyIdentifier } =
    ExtensionOid;
  const special = [
    subjectKeyIdentifier,
    authorityKeyIdentifier,
    subjectAltName,
    keyUsage,
    extKeyUsage,
    basicConstraints,
  ];
  return [...new Set([...listed, unlistedOid(listed), ...special])].flatMap((oid) => [
    [{ oid, critical: false }],
    [{ oid, critical: true }],
  ]);
}
