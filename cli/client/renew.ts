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
import { type Chain, hasUsagesUnder, isFor, isLongerThan, isUnder, readChain } from "./fitness.ts";
import { keyPairOf, type StoredKey } from "./key-file.ts";
import { PairFiles } from "./pair-files.ts";
import type { Reload } from "./reload.ts";
import { type Server, ServerError } from "./server.ts";

export interface Order {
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

export interface Held extends Validity {
  readonly renewed: boolean;
  readonly serial: string;
}

export class Refusal extends Failure {
  readonly report: Report;

  constructor(report: Report) {
    super(formatReport(report).trimEnd());
    this.report = report;
  }
}

function held(certificate: Certificate, renewed: boolean): Held {
  const { notBefore, notAfter } = certificate;
  return { notBefore, notAfter, serial: serialOf(certificate), renewed };
}

/** A server that cannot be asked is no reason to fail while the certificate is not due. */
async function isAsServerWouldSign({ server, authority }: Order, chain: Chain, csr: Csr): Promise<boolean> {
  try {
    if (!isUnder(chain, await server.caChain(authority))) return false;
    const published = server.parse<PublishedPolicy>((await server.call("policy", authority)).body, "validators");
    return hasUsagesUnder(published, chain[0], csr);
  } catch (error) {
    if (!(error instanceof ServerError)) throw error;
    printWarning(`A change of CA or of usages would not be noticed. ${error.message}`);
    return true;
  }
}

async function notDue(
  order: Order,
  files: PairFiles,
  key: StoredKey,
  jitter: number,
): Promise<Certificate | undefined> {
  const chain = readChain(files.certificates);
  if (!chain || Date.now() >= renewalTime(chain[0], jitter) || isLongerThan(order.validHours, chain[0]))
    return undefined;
  const { csr } = readCsr(await makeCsr(order.contents, await keyPairOf(key)));
  return isFor(chain[0], csr) && (await isAsServerWouldSign(order, chain, csr)) ? chain[0] : undefined;
}

/** Nothing is written until a fitting certificate is in hand. With `dueJitter`, one that is not due is kept. */
async function renew(order: Order, dueJitter?: number): Promise<Held> {
  const { server, authority, keyType, rotatesKey, validHours } = order;
  const files = new PairFiles(order.keyPath, order.certPath);
  const stored = files.readKey();
  const isOtherType = stored && keyType && stored.kind !== keyType;
  if (isOtherType && !rotatesKey)
    throw new UsageError(
      `--key-type is ${keyType}, but ${shownPath(order.keyPath)} is ${stored.kind}. Add --new-key to replace it`,
    );
  const current = dueJitter !== undefined && stored && !isOtherType && (await notDue(order, files, stored, dueJitter));
  if (current) return held(current, false);
  const kept = stored && !rotatesKey ? await keyPairOf(stored) : undefined;
  const keys = kept ?? (await makeKeys(keyType || !stored ? algorithmOf(keyType ?? "ec-p256") : stored.algorithm));
  const csr = await makeCsr(order.contents, keys);
  const newKey = kept ? undefined : await privateKeyPem(keys);
  const filesWith = (chain: string): FileToWrite[] => [
    ...(order.reload ? [order.reload.marker] : []),
    ...files.filesWith(chain, newKey),
  ];
  // Or each try would have a certificate signed, and throw it away.
  await writeAtomically(filesWith(""), { isRehearsal: true });
  const { ok, body } = await server.call("sign", authority, { fields: { csr, valid_hours: validHours } });
  if (!ok) throw new Refusal(server.parse<Report>(body, "results"));
  const chain = readChain(body);
  if (!chain || !isFor(chain[0], readCsr(csr).csr))
    throw new ServerError("The server's reply is not a certificate for this key and these names");
  if (isLongerThan(validHours, chain[0]))
    throw new ServerError("The server ignored --valid-hours. It may need an upgrade");
  await writeAtomically(filesWith(chain.map(({ der }) => toPem("CERTIFICATE", der)).join("")));
  return held(chain[0], true);
}

/** 0 if there is no certificate. */
export function expiryOnDisk({ keyPath, certPath }: Order): number {
  try {
    return readChain(new PairFiles(keyPath, certPath).certificates)?.[0].notAfter ?? 0;
  } catch {
    return 0;
  }
}

/** A reload that is owed from before runs even if this renewal fails: the certificate on disk is newer than the service's. */
export async function renewAndReload(
  order: Order,
  dueJitter: number | undefined,
  announce: (held: Held) => void,
): Promise<Held> {
  const current = await renew(order, dueJitter).catch(async (error: unknown) => {
    if (error instanceof Failure) await order.reload?.runIfOwed().catch(printError);
    throw error;
  });
  announce(current);
  await order.reload?.runIfOwed();
  return current;
}
