import { type FileToWrite, shownPath, writeAtomically } from "../../node/system/index.ts";
import type { KeyKind } from "../../src/analysis/advice/index.ts";
import { toPem } from "../../src/base/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { algorithmOf, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import { formatReport, type Report } from "../../src/validator-api/index.ts";
import { Failure } from "../system/exit.ts";
import { printError, printWarning } from "../system/terminal.ts";
import { exceedsValidHours, matchesCsr, readChain } from "./certificate-matching.ts";
import { type CertificateStatus, statusIfNotDue, statusOfNew, type WantedCertificate } from "./certificate-status.ts";
import { KeyAndCertificateFiles } from "./key-and-certificate-files.ts";
import { keyPairOf, type StoredKey } from "./key-file.ts";
import type { Reload } from "./reload.ts";
import { ServerError } from "./server.ts";

const CLOCK_SLACK_HOURS = 1 / 60;

export interface RenewalSettings extends WantedCertificate {
  readonly keyType: KeyKind | undefined;
  readonly rotatesKey: boolean;
  readonly keyPath: string;
  readonly certPath: string;
  readonly reload: Reload | undefined;
  /** These files are written together with a new certificate. */
  readonly furtherFiles?: readonly FileToWrite[];
  /** This is called once the certificate on disk is known to be current. */
  onCurrent?(status: CertificateStatus): Promise<void>;
}

export class CsrRefusedError extends Failure {
  readonly report: Report;

  constructor(report: Report, advice = "") {
    super(`${formatReport(report).trimEnd()}\n${advice}`.trimEnd());
    this.report = report;
  }
}

/** Without --new-key the present key is kept, whatever its type, so that a changed flag does not stop renewals. */
function warnOfOtherKeyType({ keyType, keyPath }: RenewalSettings, { kind }: StoredKey): void {
  if (keyType && keyType !== kind)
    printWarning(
      `--key-type is ${keyType}, but ${shownPath(keyPath)} is ${kind}, and is kept. Add --new-key to replace it`,
    );
}

/**
 * Gets a certificate, and replaces no file until the server has returned one that matches the CSR. If `dueJitter` is
 * given, an existing certificate that is not due for renewal is kept.
 */
export async function renew(settings: RenewalSettings, dueJitter?: number): Promise<CertificateStatus> {
  const { server, source, keyType, rotatesKey, validHours } = settings;
  const files = new KeyAndCertificateFiles(settings.keyPath, settings.certPath);
  const stored = files.readKey();
  if (stored && !rotatesKey) warnOfOtherKeyType(settings, stored);
  const needsOtherKey = rotatesKey && keyType !== undefined && keyType !== stored?.kind;
  const current =
    dueJitter !== undefined && stored && !needsOtherKey && (await statusIfNotDue(settings, files, stored, dueJitter));
  if (typeof current === "object") return current;
  const kept = stored && !rotatesKey && current !== "key and certificate" ? await keyPairOf(stored) : undefined;
  const algorithm = keyType || !stored ? algorithmOf(keyType ?? "ec-p256") : stored.algorithm;
  const keys = kept ?? (await (source.newKeys?.(algorithm) ?? makeKeys(algorithm)));
  const csr = await source.makeCsr(keys, files);
  const newKey = kept ? undefined : await privateKeyPem(keys);
  const filesWith = (chain: string): FileToWrite[] => [
    ...(settings.reload ? [settings.reload.marker] : []),
    ...files.filesWith(chain, newKey),
    ...(settings.furtherFiles ?? []),
  ];
  // Test that the files can be written first. Otherwise each retry would have a certificate signed and then lose it.
  await writeAtomically(filesWith(""), { isRehearsal: true });
  const { ok, body } = await source.submit(csr, files);
  if (!ok) throw new CsrRefusedError(server.parse<Report>(body, "results"), source.refusalAdvice);
  const chain = readChain(body);
  if (!chain || !matchesCsr(chain[0], readCsr(csr).csr))
    throw new ServerError("The server's reply is not a certificate for this key and these names");
  const status = statusOfNew(chain[0], server.clock.now());
  // The server's time is known only roughly, so the certificate must also be too long under the default backdating.
  if (
    exceedsValidHours(validHours, chain[0]) &&
    exceedsValidHours(validHours && validHours + CLOCK_SLACK_HOURS, status)
  )
    throw new ServerError("The server ignored --valid-hours. It may need an upgrade");
  await writeAtomically(filesWith(chain.map(({ der }) => toPem("CERTIFICATE", der)).join("")));
  for (const warning of files.warnings()) printWarning(warning);
  return status;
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
  const renewing = renew(settings, dueJitter).finally(() => settings.server.clock.warnIfWrong());
  const current = await renewing.catch(async (error: unknown) => {
    if (error instanceof Failure) await settings.reload?.runIfPending().catch(printError);
    throw error;
  });
  await settings.onCurrent?.(current);
  announce(current);
  await settings.reload?.runIfPending();
  return current;
}
