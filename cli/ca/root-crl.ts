// Renews the root's CRL. The file is the only record of which intermediates are revoked, so no entry is ever dropped.

import "reflect-metadata";
import { existsSync } from "node:fs";
import { X509Certificate, X509Crl } from "@peculiar/x509";
import { type FileToWrite, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { readDer, Tag } from "../../src/asn1/index.ts";
import { type Binary, decodeText, toBinary, toBytes, toHex, toPem } from "../../src/base/index.ts";
import { CRL_NUMBER, encodeCrlEntries, openCa } from "../../src/issue/index.ts";
import { type Certificate, isBinary, readPemBlocks, serialOf } from "../../src/x509/index.ts";
import { backdatedNow } from "./make-pki.ts";
import type { Root } from "./root.ts";

export interface RootCrl {
  readonly number: bigint;
  readonly nextUpdate: number;
  /** Each entry's DER, by its serial number. */
  readonly entries: ReadonlyMap<bigint, Binary>;
  readonly isDer: boolean;
}

function numberOf(crl: X509Crl): bigint {
  const value = crl.getExtension(CRL_NUMBER)?.value;
  if (!value) return 0n;
  return BigInt(
    `0x${toHex(readDer(toBinary(new Uint8Array(value))).last(Tag.integer, "the CRL number").contentBytes)}`,
  );
}

async function parseIfSignedBy(root: Root, bytes: Uint8Array): Promise<RootCrl | undefined> {
  const isDer = isBinary(bytes);
  const ders = isDer ? [toBinary(bytes)] : readPemBlocks(decodeText(bytes)).map(({ der }) => der);
  // A second CRL in the file could list a certificate that the first does not.
  if (ders.length !== 1) return undefined;
  const crl = new X509Crl(toBytes(ders[0] ?? "") as BufferSource);
  if (!(await crl.verify({ publicKey: new X509Certificate(root.pem) }, crypto))) return undefined;
  return {
    number: numberOf(crl),
    nextUpdate: crl.nextUpdate?.getTime() ?? 0,
    entries: new Map(
      crl.entries.map((entry) => [BigInt(`0x${entry.serialNumber}`), toBinary(new Uint8Array(entry.rawData))]),
    ),
    isDer,
  };
}

/** Returns undefined if there is no root.crl. Throws a UsageError if the file is not this root's CRL. */
export async function readRootCrl(root: Root): Promise<RootCrl | undefined> {
  const { crl: path, cert } = root.paths;
  if (!existsSync(path)) return undefined;
  const crl = await parseIfSignedBy(root, readBytes(path, "the root's CRL")).catch(() => undefined);
  if (crl) return crl;
  throw new UsageError(
    `${shownPath(path)} is not a single CRL that ${shownPath(cert)} signed. Restore it from a backup, or move it away if no intermediate was ever revoked`,
  );
}

export function isListed(crl: RootCrl | undefined, certificate: Certificate): boolean {
  return crl?.entries.has(BigInt(`0x${serialOf(certificate)}`)) ?? false;
}

interface CrlChanges {
  /** The root is offline, so its CRL must be good for as long as every intermediate. */
  readonly goodUntil: number;
  readonly backdateSeconds: number;
  readonly compromised?: readonly Certificate[];
}

export async function renewRootCrl(
  root: Root,
  earlier: RootCrl | undefined,
  { goodUntil, backdateSeconds, compromised = [] }: CrlChanges,
): Promise<FileToWrite> {
  const thisUpdate = backdatedNow(backdateSeconds);
  const added = new Set(compromised.filter((certificate) => !isListed(earlier, certificate)).map(serialOf));
  // The number follows the clock where it can, so that it still rises after the folder is restored from a backup.
  const [seconds, next] = [BigInt(Math.floor(Date.now() / 1000)), (earlier?.number ?? 0n) + 1n];
  const signer = await openCa({ cert: root.pem, key: root.keyPem });
  const der = await signer.signCrl({
    number: seconds > next ? seconds : next,
    thisUpdate,
    nextUpdate: Math.max(goodUntil, earlier?.nextUpdate ?? 0),
    entries:
      [...(earlier?.entries.values() ?? [])].join("") +
      encodeCrlEntries([...added].map((serial) => ({ serial, revokedAt: thisUpdate, reason: "cACompromise" }))),
  });
  return { path: root.paths.crl, content: earlier?.isDer ? toBytes(der) : toPem("X509 CRL", der) };
}
