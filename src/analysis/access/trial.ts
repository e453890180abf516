// A request as the analysis tries it on a policy, and as a policy test describes it.

import { toBytes } from "../../base/index.ts";
import type { Csr } from "../../csr/index.ts";
import { parseAddress } from "../../names/index.ts";
import type { Place } from "../../validator-api/index.ts";
import {
  type Extension,
  ExtensionOid,
  ExtKeyUsageOid,
  formatName,
  type KeyUsage,
  nameOf,
  type PublicKey,
  type SubjectAttribute,
} from "../../x509/index.ts";
import { imagineCsr, type NameSpec, TEST_KEYS, type TestKey } from "../advice/index.ts";

export interface Name {
  readonly place: Place;
  readonly value: string;
}

/** All of a request but its names and its caller. */
export interface Frame {
  /** A kind that a policy test can make, or else a type and size. */
  readonly key: TestKey | Omit<PublicKey, "der">;
  readonly keyUsage: readonly KeyUsage[];
  readonly extKeyUsage: readonly string[];
  readonly isCa: boolean;
  readonly extensions: readonly Omit<Extension, "value">[];
  readonly ip: string;
  readonly validHours?: number;
  /** A change that a policy test cannot describe. */
  readonly change?: (csr: Csr) => Csr;
}

export interface Trial extends Frame {
  readonly names: readonly Name[];
}

export const USUAL_FRAME: Frame = {
  key: "ec-p256",
  keyUsage: [],
  extKeyUsage: [],
  isCa: false,
  extensions: [],
  ip: "127.0.0.1",
};

export function isSan(place: Place): boolean {
  return !place.startsWith("subject.");
}

/** Whether a CSR can hold it at all. */
export function isPossible({ place, value }: Name): boolean {
  return place === "ip" ? parseAddress(value) !== undefined : !isSan(place) || /^\p{ASCII}*$/u.test(value);
}

function subjectOf(names: readonly Name[]): SubjectAttribute[] {
  return names
    .filter(({ place }) => !isSan(place))
    .map(({ place, value }) => ({ type: place.slice("subject.".length), value }));
}

// The product of two Mersenne primes, which has no weakness that `weak_keys` looks for.
const SOUND_MODULUS = toBytes(
  ((2n ** 127n - 1n) * (2n ** 61n - 1n))
    .toString(16)
    .padStart(48, "0")
    .replace(/../g, (pair) => String.fromCharCode(Number.parseInt(pair, 16))),
);

function publicKeyOf({ key }: Frame, der: Uint8Array): PublicKey {
  if (key !== "rsa-2048-e3") return { ...(typeof key === "string" ? TEST_KEYS[key] : key), der };
  return withSmallExponent({ ...TEST_KEYS[key], der });
}

export function withSmallExponent<Key extends Omit<PublicKey, "der">>(key: Key): Key {
  return { ...key, rsa: { modulus: SOUND_MODULUS, exponent: Uint8Array.of(3), pssOnly: false } };
}

export function csrOf(trial: Trial): Csr {
  const { names, keyUsage, extKeyUsage, isCa, extensions, change } = trial;
  const san = names.filter(({ place }) => isSan(place)).map(({ place, value }) => ({ type: place, value }) as NameSpec);
  const imagined = imagineCsr({
    key: "ec-p256",
    subject: subjectOf(names),
    san,
    keyUsage,
    extKeyUsage,
    isCa,
    extensions,
  });
  const csr = trial.key === "ec-p256" ? imagined : { ...imagined, publicKey: publicKeyOf(trial, imagined.der) };
  return change ? change(csr) : csr;
}

export function showName({ place, value }: Name): string {
  return isSan(place) ? `${place}:${value}` : formatName(subjectOf([{ place, value }]));
}

/** The keys of a policy-test case that describe it. Undefined if none can. */
export function describeTrial(trial: Trial): object | undefined {
  const { names, key, keyUsage, extKeyUsage, isCa, extensions, ip, validHours, change } = trial;
  const subject = subjectOf(names);
  if (typeof key !== "string" || change || subject.some(({ value }) => value !== value.trim())) return undefined;
  const unlessEmpty = <Item>(items: readonly Item[]): readonly Item[] | undefined =>
    items.length > 0 ? items : undefined;
  const csr = {
    subject: formatName(subject) || undefined,
    san: unlessEmpty(names.filter(({ place }) => isSan(place)).map(showName)),
    key: key === USUAL_FRAME.key ? undefined : key,
    key_usage: unlessEmpty(keyUsage),
    ext_key_usage: unlessEmpty(extKeyUsage.map((oid) => nameOf(ExtKeyUsageOid, oid))),
    extensions: unlessEmpty(
      extensions.map(({ oid, critical }) => (critical ? "critical," : "") + nameOf(ExtensionOid, oid)),
    ),
    ca: isCa || undefined,
  };
  return { csr, ip: ip === USUAL_FRAME.ip ? undefined : ip, valid_hours: validHours };
}
