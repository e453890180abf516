import { type FileToWrite, shownPath, UsageError, writeAtomically } from "../../node/system/index.ts";
import type { CsrContents, KeyKind } from "../../src/analysis/advice/index.ts";
import { toPem } from "../../src/base/index.ts";
import { type Csr, readCsr } from "../../src/csr/index.ts";
import { renewalTime, type Validity } from "../../src/issue/index.ts";
import { algorithmOf, makeCsr, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import type { PublishedPolicy } from "../../src/policy/index.ts";
import { formatReport, type Report } from "../../src/validator-api/index.ts";
import type { Certificate } from "../../src/x509/index.ts";
import { serialOf } from "../../src/x509/index.ts";
import { Failure } from "../system/exit.ts";
import { printError, printWarning } from "../system/terminal.ts";
import {
  type Chain,
  exceedsValidHours,
  hasCurrentUsages,
  isIssuedBy,
  matchesCsr,
  readChain,
} from "./certificate-matching.ts";
import { KeyAndCertificateFiles } from "./key-and-certificate-files.ts";
import { keyPairOf, type StoredKey } from "./key-file.ts";
import type { Reload } from "./reload.ts";
import { type Server, ServerError } from "./server.ts";

export interface RenewalSettings {
  readonly server: Server;
  readonly authority: string;
  readonly contents: CsrContents;
  readonly keyType: KeyKind | undefined;
  readonly rotatesKey: boolean;
  readonly validHours: number | undefined;
  readonly keyPath: string;
  readonly certPath: string;
  readonly reload: Reload | undefined;
}

export interface CertificateStatus extends Validity {
  readonly renewed: boolean;
  readonly serial: string;
}

export class CsrRefusedError extends Failure {
  readonly report: Report;

  constructor(report: Report) {
    super(formatReport(report).trimEnd());
    this.report = report;
  }
}

function statusOf(certificate: Certificate, renewed: boolean): CertificateStatus {
  const { notBefore, notAfter } = certificate;
  return { notBefore, notAfter, serial: serialOf(certificate), renewed };
}

/**
 * Returns true with a warning if the server cannot be asked, because an outage should not fail a run whose certificate
 * is not yet due for renewal.
 */
async function matchesCurrentCaAndPolicy(
  { server, authority }: RenewalSettings,
  chain: Chain,
  csr: Csr,
): Promise<boolean> {
  try {
    if (!isIssuedBy(chain, await server.caChain(authority))) return false;
    const published = server.parse<PublishedPolicy>((await server.call("policy", authority)).body, "validators");
    return hasCurrentUsages(published, chain[0], csr);
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    printWarning(`A change of CA or of usages would not be noticed. ${error.message}`);
    return true;
  }
}

async function certificateIfNotDue(
  settings: RenewalSettings,
  files: KeyAndCertificateFiles,
  key: StoredKey,
  jitter: number,
): Promise<Certificate | undefined> {
  const chain = readChain(files.certificates);
  if (!chain || Date.now() >= renewalTime(chain[0], jitter) || exceedsValidHours(settings.validHours, chain[0]))
    return undefined;
  const { csr } = readCsr(await makeCsr(settings.contents, await keyPairOf(key)));
  return matchesCsr(chain[0], csr) && (await matchesCurrentCaAndPolicy(settings, chain, csr)) ? chain[0] : undefined;
}

/**
 * Gets a certificate, and replaces no file until the server has returned one that matches the CSR. If `dueJitter` is
 * given, an existing certificate that is not due for renewal is kept.
 */
async function renew(settings: RenewalSettings, dueJitter?: number): Promise<CertificateStatus> {
  const { server, authority, keyType, rotatesKey, validHours } = settings;
  const files = new KeyAndCertificateFiles(settings.keyPath, settings.certPath);
  const stored = files.readKey();
  const isOtherType = stored && keyType && stored.kind !== keyType;
  if (isOtherType && !rotatesKey)
    throw new UsageError(
      `--key-type is ${keyType}, but ${shownPath(settings.keyPath)} is ${stored.kind}. Add --new-key to replace it`,
    );
  const current =
    dueJitter !== undefined &&
    stored &&
    !isOtherType &&
    (await certificateIfNotDue(settings, files, stored, dueJitter));
  if (current) return statusOf(current, false);
  const kept = stored && !rotatesKey ? await keyPairOf(stored) : undefined;
  const keys = kept ?? (await makeKeys(keyType || !stored ? algorithmOf(keyType ?? "ec-p256") : stored.algorithm));
  const csr = await makeCsr(settings.contents, keys);
  const newKey = kept ? undefined : await privateKeyPem(keys);
  const filesWith = (chain: string): FileToWrite[] => [
    ...(settings.reload ? [settings.reload.marker] : []),
    ...files.filesWith(chain, newKey),
  ];
  // Test that the files can be written first. Otherwise each retry would have a certificate signed and then lose it.
  await writeAtomically(filesWith(""), { isRehearsal: true });
  const { ok, body } = await server.call("sign", authority, { fields: { csr, valid_hours: validHours } });
  if (!ok) throw new CsrRefusedError(server.parse<Report>(body, "results"));
  const chain = readChain(body);
  if (!chain || !matchesCsr(chain[0], readCsr(csr).csr))
    throw new ServerError("The server's reply is not a certificate for this key and these names");
  if (exceedsValidHours(validHours, chain[0]))
    throw new ServerError("The server ignored --valid-hours. It may need an upgrade");
  await writeAtomically(filesWith(chain.map(({ der }) => toPem("CERTIFICATE", der)).join("")));
  return statusOf(chain[0], true);
}

/** Returns the notAfter of the certificate on disk, or 0 if there is no readable certificate. */
export function expiryOnDisk({ keyPath, certPath }: RenewalSettings): number {
  try {
    return readChain(new KeyAndCertificateFiles(keyPath, certPath).certificates)?.[0].notAfter ?? 0;
  } catch {
    return 0;
  }
}

/**
 * A reload that an earlier run left pending runs even if this renewal fails, because the certificate on disk is newer
 * than the certificate that the service has loaded.
 */
export async function renewAndReload(
  settings: RenewalSettings,
  dueJitter: number | undefined,
  announce: (status: CertificateStatus) => void,
): Promise<CertificateStatus> {
  const current = await renew(settings, dueJitter).catch(async (error: unknown) => {
    if (error instanceof Failure) await settings.reload?.runIfPending().catch(printError);
    throw error;
  });
  announce(current);
  await settings.reload?.runIfPending();
  return current;
}
