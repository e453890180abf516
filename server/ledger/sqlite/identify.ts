// Rows from before migration 0004 name neither their CA nor their key. This fills in both from the stored certificate.

import { DerError } from "../../../src/asn1/index.ts";
import { authorityKeyIdentifier, issuerId, keyFingerprint, readPemCertificate } from "../../../src/x509/index.ts";
import { placeholders, type RunQuery } from "./connection.ts";

// A batch fits in the CPU time of a Worker on the free plan, so even a request that is cut off makes progress.
const BATCH = 100;

const UNIDENTIFIED = "outcome = 'issued' AND key_id IS NULL";
const UPDATE = `UPDATE decisions SET issuer = value ->> 1, key_id = value ->> 2
FROM json_each(?) WHERE serial = value ->> 0`;

async function identifiersOf({ serial, certificate: pem }: { serial: string; certificate: string }): Promise<string[]> {
  try {
    const certificate = readPemCertificate(pem);
    return [
      serial,
      await issuerId(certificate.issuerDer, authorityKeyIdentifier(certificate)),
      await keyFingerprint(certificate.key.description),
    ];
  } catch (error) {
    if (!(error instanceof DerError)) throw error;
    // An unreadable certificate must not keep others from being revoked. No CA has this id, so revoking it answers 409.
    return [serial, "unknown", serial];
  }
}

async function identify(run: RunQuery, source: string, values: readonly (string | number)[]): Promise<void> {
  for (let found = BATCH; found === BATCH; ) {
    const rows = await run<{ serial: string; certificate: string }>(
      `SELECT serial, certificate FROM ${source} AND ${UNIDENTIFIED} LIMIT ${BATCH}`,
      values,
    );
    if (rows.length > 0) await run(UPDATE, [JSON.stringify(await Promise.all(rows.map(identifiersOf)))]);
    found = rows.length;
  }
}

export function identifyLive(run: RunQuery, authorities: readonly string[], now: number): Promise<void> {
  const source = `decisions INDEXED BY decisions_unidentified WHERE authority IN (${placeholders(authorities)}) AND expires_at > ?`;
  return identify(run, source, [...authorities, now]);
}

export function identifySerials(run: RunQuery, serials: readonly string[]): Promise<void> {
  return identify(run, "json_each(?) CROSS JOIN decisions INDEXED BY decisions_by_serial WHERE serial = value", [
    JSON.stringify(serials),
  ]);
}
