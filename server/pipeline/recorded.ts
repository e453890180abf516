// Reads back a certificate that the ledger has recorded.

import type { Ca } from "../../src/issue/index.ts";
import type { Host } from "../host/index.ts";
import type { RecordedCertificate } from "../ledger/index.ts";
import type { ReadyAuthority, Service } from "./service.ts";

/** A certificate that this authority issued, under its present name or a former name. */
export async function findCertificate(
  authority: ReadyAuthority,
  serial: string,
): Promise<RecordedCertificate | undefined> {
  const recorded = await authority.ledger?.findCertificate(serial);
  return recorded && authority.names.includes(recorded.authority) ? recorded : undefined;
}

/** The CA that signed the certificate, which after a rotation is no longer the authority's CA. */
export async function signerOf(service: Service, host: Host, { issuer }: RecordedCertificate): Promise<Ca | undefined> {
  return [...(await service.loadableCas(host)).values()].find(({ id }) => id === issuer);
}
