// The roots that verify a server's TLS certificate. Node by itself trusts only the roots that were built into it.

import { X509Certificate } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import tls, { createSecureContext, rootCertificates, type SecureContext } from "node:tls";
import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import type { PrivateRoot } from "../../src/analysis/advice/index.ts";
import { decodeText } from "../../src/base/index.ts";

const CERTIFICATES = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const FILE_VARIABLES = ["SSL_CERT_FILE", "CURL_CA_BUNDLE", "NODE_EXTRA_CA_CERTS"];
// These are where Debian and Alpine, Fedora (two places), SUSE, and macOS and the BSDs keep the system's roots.
const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];

/** Reads the file of --ca-file, which may be PEM or DER. Throws a UsageError. */
export function rootsIn(caFile: string): string[] {
  const bytes = Buffer.from(readBytes(caFile, "the trust root"));
  const blocks = decodeText(bytes).match(CERTIFICATES);
  try {
    return (blocks ?? [bytes]).map((certificate) => new X509Certificate(certificate).toString());
  } catch {
    throw new UsageError(`${shownPath(caFile)} is not a certificate, as PEM or DER`);
  }
}

/** A file that the environment names is shared with other programs, so a fault in it does not stop a command. */
function pemBlocksIn(file: string): string[] {
  try {
    return decodeText(readFileSync(file)).match(CERTIFICATES) ?? [];
  } catch {
    return [];
  }
}

/** As in OpenSSL, only the files that `openssl rehash` has named count. */
function hashedFilesIn(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (/^[0-9a-f]{8}\.\d+$/.test(name) ? join(folder, name) : []));
  } catch {
    return [];
  }
}

function systemFiles(): string[] {
  const folders = process.env.SSL_CERT_DIR?.split(delimiter) ?? [];
  const files = [
    ...FILE_VARIABLES.map((name) => process.env[name]),
    SYSTEM_BUNDLES.find(existsSync),
    ...folders.flatMap(hashedFilesIn),
  ];
  return files.filter((file): file is string => Boolean(file));
}

/** Node reads the stores of macOS and Windows from 22.15 on. */
function platformRoots(): string[] {
  return ["darwin", "win32"].includes(process.platform) ? (tls.getCACertificates?.("system") ?? []) : [];
}

function base64Of(pem: string): string {
  return pem.replace(/-----[A-Z ]+-----|\s/g, "");
}

// Parsing the system's roots takes longer than a request, so the result is kept until the roots change.
const contexts = new Map<string | undefined, { readonly roots: string; readonly context: SecureContext }>();

/** Trusts only the roots in `caFile`, or if that is undefined, `furtherRoots` and those of the system, the environment and Node. */
export function trustContext(caFile: string | undefined, furtherRoots: readonly string[] = []): SecureContext {
  const all = caFile
    ? rootsIn(caFile)
    : [...furtherRoots, ...systemFiles().flatMap(pemBlocksIn), ...platformRoots(), ...rootCertificates];
  const ca = [...new Map(all.map((pem) => [base64Of(pem), pem])).values()];
  const roots = ca.join("\n");
  const known = contexts.get(caFile);
  // A token names the top of the CA's chain, which is an intermediate if the CA's file lacks the root.
  const allowPartialTrustChain = furtherRoots.length > 0;
  const context = known?.roots === roots ? known.context : createSecureContext({ ca, allowPartialTrustChain });
  contexts.set(caFile, { roots, context });
  return context;
}

/** Says what to do about a server whose certificate no trusted root verifies. */
export function trustHint(caFile: string | undefined): string {
  if (caFile) return `${shownPath(caFile)} does not hold the root of the server's TLS certificate`;
  const unusable = FILE_VARIABLES.find((name) => process.env[name] && pemBlocksIn(process.env[name]).length === 0);
  return unusable
    ? `${unusable} names ${process.env[unusable]}, from which no PEM certificate could be read`
    : "--ca-file names a private trust root, and so does SSL_CERT_FILE";
}

/** Returns the root of a verified TLS chain, unless the chain is from a public CA or there was no TLS. */
export function privateRootOf(tlsChain: readonly Buffer[], caFile: string | undefined): PrivateRoot | undefined {
  const chain = tlsChain.map((der) => der.toString("base64"));
  const isInChain = (pem: string): boolean => chain.includes(base64Of(pem));
  const top = tlsChain.at(-1);
  if (!top || rootCertificates.some(isInChain)) return undefined;
  const pem = new X509Certificate(top).toString();
  const holdsRoot = (file: string): boolean => pemBlocksIn(file).some((block) => base64Of(block) === base64Of(pem));
  const file = (caFile ? [caFile] : systemFiles()).find(holdsRoot);
  return { pem, file: file && resolve(file) };
}
