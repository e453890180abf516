// A request that nobody has made, in the forms in which it is put to a policy and shown as a policy test.

import { NULL, Tag } from "../../../asn1/index.ts";
import { toBytes, toUtf8 } from "../../../base/index.ts";
import type { Csr } from "../../../csr/index.ts";
import {
  type AlternativeName,
  addressName,
  type Extension,
  ExtensionOid,
  ExtKeyUsageOid,
  formatName,
  type KeyUsage,
  nameOf,
  type PublicKey,
  type SubjectAttribute,
  UPN,
} from "../../../x509/index.ts";
import { type NameSpec, syntheticCsr, TEST_KEYS, type TestKey } from "../../advice/index.ts";
import { attributeOf, bytesOfWord, isSan, type Place, textOf } from "../rules/index.ts";

export interface Name {
  readonly place: Place;
  readonly word: string;
  /** Makes an emailAddress a UTF8String, and an otherName a SmtpUTF8Mailbox. A CA with constraints refuses both. */
  readonly isUtf8?: boolean;
}

/** All that a CSR asks for, apart from its names. */
export interface CsrOptions {
  /** A kind of key that a policy test can make, or else a description of another. */
  readonly key: TestKey | Omit<PublicKey, "der">;
  readonly hash: "SHA-256" | "SHA-1";
  readonly keyUsage: readonly KeyUsage[];
  readonly extKeyUsage: readonly string[];
  readonly isCa: boolean;
  /** Extensions beyond those that the other options imply. */
  readonly extensions: readonly Omit<Extension, "value">[];
}

export interface Sample extends CsrOptions {
  readonly names: readonly Name[];
  /** Undefined for a request whose source the server cannot tell. */
  readonly ip: string | undefined;
  readonly validHours?: number;
}

export const USUAL_OPTIONS: CsrOptions = {
  key: "ec-p256",
  hash: "SHA-256",
  keyUsage: [],
  extKeyUsage: [],
  isCa: false,
  extensions: [],
};
export const USUAL_SOURCE = "127.0.0.1";
/** From the arc that is set aside for examples. */
export const EXAMPLE_OID = "2.999.1";

// The product of two Mersenne primes, which has no weakness that `weak_keys` looks for.
const SOUND_MODULUS = (2n ** 127n - 1n) * (2n ** 61n - 1n);

export function rsaDetails(exponent: 3 | 65537, pssOnly: boolean): NonNullable<PublicKey["rsa"]> {
  const modulus = Uint8Array.from({ length: 24 }, (_, at) => Number((SOUND_MODULUS >> BigInt(8 * (23 - at))) & 255n));
  return { modulus, exponent: exponent === 3 ? Uint8Array.of(3) : Uint8Array.of(1, 0, 1), pssOnly };
}

export function describeKey(key: CsrOptions["key"]): Omit<PublicKey, "der"> {
  if (typeof key !== "string") return key;
  return key === "rsa-2048-e3" ? { ...TEST_KEYS[key], rsa: rsaDetails(3, false) } : TEST_KEYS[key];
}

function subjectOf(names: readonly Name[]): SubjectAttribute[] {
  return names.flatMap(({ place, word, isUtf8 }) => {
    const type = attributeOf(place);
    return type === undefined ? [] : { type, value: textOf(place, word), ...(isUtf8 && { tag: Tag.utf8String }) };
  });
}

/** Whether a policy test can ask for this SAN. */
function isTypedSan({ place, word }: Name): boolean {
  return place !== "otherName" && place !== "registeredID" && !(place === "ip" && word.startsWith("m"));
}

const SMTP_UTF8_MAILBOX = "1.3.6.1.5.5.7.8.9";

function untypedSan({ place, word, isUtf8 }: Name): AlternativeName {
  if (place === "ip") return addressName(bytesOfWord(word));
  return {
    type: place as "otherName",
    value: place === "otherName" ? `${isUtf8 ? SMTP_UTF8_MAILBOX : EXAMPLE_OID}:${word}` : word,
    encoded: "",
  };
}

export function csrOf(sample: Sample): Csr {
  const sans = sample.names.filter(({ place }) => isSan(place));
  const [typed, untyped] = [sans.filter(isTypedSan), sans.filter((name) => !isTypedSan(name))];
  const san = typed.map(({ place, word }) => ({ type: place, value: toUtf8(textOf(place, word)) }) as NameSpec);
  const needsExtension = typed.length === 0 && untyped.length > 0;
  const extensions = [
    ...sample.extensions,
    ...(needsExtension ? [{ oid: ExtensionOid.subjectAltName, critical: true }] : []),
  ];
  const { keyUsage, extKeyUsage, isCa, hash } = sample;
  const csr = syntheticCsr({
    key: "ec-p256",
    subject: subjectOf(sample.names),
    san,
    keyUsage,
    extKeyUsage,
    isCa,
    extensions,
  });
  return {
    ...csr,
    san: [...csr.san, ...untyped.map(untypedSan)],
    publicKey: { ...describeKey(sample.key), der: toBytes(NULL) },
    signatureAlgorithm: { name: hash, hash },
  };
}

export function showName(name: Name): string {
  const { place, word } = name;
  return isSan(place) ? `${place}:${textOf(place, word)}` : formatName(subjectOf([name]));
}

/** Whether a finding's value is this name, as validators report it. */
export function isValueOf(value: string | undefined, name: Name): boolean {
  const [san] = isSan(name.place) ? csrOf({ ...USUAL_OPTIONS, ip: undefined, names: [name] }).san : [];
  const text = textOf(name.place, name.word);
  return [text, text.toLowerCase().replace(/\.$/, ""), san?.value, san?.value.replace(`${UPN}:`, "")].includes(value);
}

const HAS_ITS_OWN_KEY: readonly string[] = [
  ExtensionOid.subjectAltName,
  ExtensionOid.keyUsage,
  ExtensionOid.extKeyUsage,
  ExtensionOid.basicConstraints,
];

function isDescribable(name: Name): boolean {
  if (isSan(name.place)) return isTypedSan(name) && /^[ -~]+$/.test(name.word);
  // A test's subject is trimmed, and some attributes are encoded in string types that hold only a few characters.
  const isRestricted = ["C", "serialNumber", "dnQualifier", "emailAddress", "DC"].includes(
    attributeOf(name.place) ?? "",
  );
  return !name.isUtf8 && /^\S(?:.*\S)?$/.test(name.word) && !(isRestricted && /[^\w@.+ '=-]/.test(name.word));
}

/** The keys of a policy-test case that describe a sample. Undefined if a case cannot describe it. */
export function describeSample(sample: Sample): object | undefined {
  const { names, key, hash, keyUsage, extKeyUsage, isCa, extensions, ip, validHours } = sample;
  const isPlain =
    hash === "SHA-256" && ip !== undefined && !extensions.some(({ oid }) => HAS_ITS_OWN_KEY.includes(oid));
  if (typeof key !== "string" || !isPlain || !names.every(isDescribable)) return undefined;
  const unlessEmpty = <Item>(items: readonly Item[]): readonly Item[] | undefined =>
    items.length > 0 ? items : undefined;
  const csr = {
    subject: formatName(subjectOf(names)) || undefined,
    san: unlessEmpty(names.filter(({ place }) => isSan(place)).map(showName)),
    key: key === USUAL_OPTIONS.key ? undefined : key,
    key_usage: unlessEmpty(keyUsage),
    ext_key_usage: unlessEmpty(extKeyUsage.map((oid) => nameOf(ExtKeyUsageOid, oid))),
    extensions: unlessEmpty(
      extensions.map(({ oid, critical }) => (critical ? "critical," : "") + nameOf(ExtensionOid, oid)),
    ),
    ca: isCa || undefined,
  };
  return { csr, ip: ip === USUAL_SOURCE ? undefined : ip, valid_hours: validHours };
}
