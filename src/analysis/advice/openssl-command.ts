import { ExtKeyUsageOid, nameOf, UPN } from "../../x509/index.ts";
import { type CsrSpec, KEY_KINDS, type KeyKind, type NameSpec } from "./csr-spec.ts";

const NAME_PREFIXES: Readonly<Record<NameSpec["type"], string>> = {
  dns: "DNS:",
  ip: "IP:",
  email: "email:",
  uri: "URI:",
  upn: `otherName:${UPN};UTF8:`,
};

/** Quotes text so that a POSIX shell reads it as one word. */
export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * Tells whether a SAN can be written in OpenSSL's `-addext`. That option splits at commas and trims spaces, with no way
 * to escape either, and treats `email:copy` and `email:move` as instructions.
 */
export function fitsCommandLine({ type, value }: { type: string; value: string }): boolean {
  return type in NAME_PREFIXES && /^[!-+\--~]+$/.test(value) && !(type === "email" && /^(?:copy|move)$/.test(value));
}

function keyOptions(kind: KeyKind): string {
  const { type, bits } = KEY_KINDS[kind];
  if (type === "EC") return `-newkey ec -pkeyopt ec_paramgen_curve:P-${bits}`;
  return type === "RSA" ? `-newkey rsa:${bits}` : "-newkey ed25519";
}

function extensionsOf({ san, keyUsage, extKeyUsage, isCa }: CsrSpec): string[] {
  // The value is read as a line of OpenSSL's config file, where these five characters have a meaning.
  const names = san.map(({ type, value }) => `${NAME_PREFIXES[type]}${value.replace(/[\\$#"']/g, "\\$&")}`);
  const extKeyUsages = extKeyUsage.map((oid) =>
    oid === ExtKeyUsageOid.ocspSigning ? oid : nameOf(ExtKeyUsageOid, oid),
  );
  return [
    names.length > 0 && `subjectAltName=${names.join(",")}`,
    keyUsage.length > 0 && `keyUsage=critical,${keyUsage.join(",")}`,
    extKeyUsages.length > 0 && `extendedKeyUsage=${extKeyUsages.join(",")}`,
    isCa && "basicConstraints=critical,CA:TRUE",
  ].filter((extension) => extension !== false);
}

/** Returns an OpenSSL command that makes a new key and this CSR, in the files `STEM.key` and `STEM.csr`. */
export function opensslCommand(spec: CsrSpec, stem: string): string {
  const subject = spec.subject.map(({ type, value }) => `/${type}=${value.replace(/[\\/+]/g, "\\$&")}`).join("");
  return [
    `openssl req -new ${keyOptions(spec.key)} -nodes`,
    `-keyout ${shellQuote(`${stem}.key`)} -out ${shellQuote(`${stem}.csr`)}`,
    `${/\P{ASCII}/u.test(subject) ? "-utf8 " : ""}-subj ${shellQuote(subject || "/")}`,
    ...extensionsOf(spec).map((extension) => `-addext ${shellQuote(extension)}`),
  ].join(" \\\n  ");
}
