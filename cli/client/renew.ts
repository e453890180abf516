import "reflect-metadata";
import { existsSync, readFileSync, statSync } from "node:fs";
import { Pkcs10CertificateRequest, SubjectAlternativeNameExtension, X509Certificate } from "@peculiar/x509";
import { algorithmOf, makeCsr, makeKeys, privateKeyPem } from "../../keygen/index.ts";
import { searchKey } from "../../ledger/index.ts";
import type { CsrSpec } from "../../src/analysis/advice/index.ts";
import { BACKDATE_MILLISECONDS } from "../../src/issue/index.ts";
import { ConfigError, formatReport, type Report } from "../../src/kit/index.ts";
import { type PublishedPolicy, restorePolicy } from "../../src/policy/index.ts";
import { Failure } from "../system/exit.ts";
import { writeAtomically } from "../system/files.ts";
import { readKeyFile } from "./key-file.ts";
import { renewalTime, type Validity } from "./schedule.ts";
import { type Server, ServerError } from "./server.ts";

export interface Order {
  readonly server: Server;
  readonly authority: string;
  readonly spec: CsrSpec;
  readonly validHours: number | undefined;
  readonly keyPath: string;
  readonly certPath: string;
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

function namesIn({ extensions }: X509Certificate | Pkcs10CertificateRequest): string[] {
  const names = extensions.find((extension) => extension instanceof SubjectAlternativeNameExtension)?.names.items ?? [];
  return names.map(({ value }) => searchKey(value));
}

/** The certificate in the text, if it is for this CSR's key, subject and names. A fixup may have added the CN. */
function certificateFor(request: Pkcs10CertificateRequest, pem: string): X509Certificate | undefined {
  try {
    const certificate = new X509Certificate(pem);
    const [asked, given] = [namesIn(request), namesIn(certificate)];
    const commonNames = request.subjectName.getField("CN").map(searchKey);
    const sameNames =
      asked.every((name) => given.includes(name)) &&
      given.every((name) => asked.includes(name) || commonNames.includes(name));
    return sameNames && certificate.subject === request.subject && certificate.publicKey.equal(request.publicKey)
      ? certificate
      : undefined;
  } catch {
    return undefined;
  }
}

async function checkLocally({ server, authority }: Order, csr: string): Promise<void> {
  const published = server.parse<PublishedPolicy>((await server.call("policy", authority)).body, "validators");
  try {
    const { report } = await restorePolicy(published, {}).check(csr, { issuer: published.issuer });
    if (report.verdict === "fail") throw new Refusal(report);
  } catch (error) {
    // A newer server may have parameters that this version does not know. It will validate the CSR itself.
    if (!(error instanceof ConfigError)) throw error;
  }
}

function isLongerThanAsked({ notBefore, notAfter }: Validity, { validHours }: Order): boolean {
  // Both times are cut to whole seconds.
  return (
    validHours !== undefined &&
    notAfter.getTime() - notBefore.getTime() - BACKDATE_MILLISECONDS > validHours * 3_600_000 + 1000
  );
}

function held({ notBefore, notAfter, serialNumber }: X509Certificate, renewed: boolean): Held {
  return { notBefore, notAfter, serial: serialNumber, renewed };
}

/** Nothing is written until a fitting certificate is in hand, and an existing key is kept, so the pair always matches. */
export async function renew(order: Order, onlyIfDue: boolean): Promise<Held> {
  const { server, authority, spec, keyPath, certPath } = order;
  const [hasKey, hasCertificate] = [existsSync(keyPath), existsSync(certPath)];
  const keys = hasKey ? await readKeyFile(keyPath) : await makeKeys(algorithmOf(spec.key));
  const csr = await makeCsr(spec, keys);
  const request = new Pkcs10CertificateRequest(csr);
  const current = onlyIfDue && hasCertificate ? certificateFor(request, readFileSync(certPath, "utf8")) : undefined;
  if (current && !isLongerThanAsked(current, order) && Date.now() < renewalTime(current)) return held(current, false);
  await checkLocally(order, csr);
  const { ok, body } = await server.call("sign", authority, { csr, valid_hours: order.validHours });
  if (!ok) throw new Refusal(server.parse<Report>(body, "results"));
  const certificate = certificateFor(request, body);
  if (!certificate) throw new ServerError("The server's reply is not a certificate for this key and these names");
  if (isLongerThanAsked(certificate, order))
    throw new ServerError("The server ignored --valid-hours. It may need an upgrade");
  const mode = hasCertificate ? statSync(certPath).mode & 0o777 : 0o644;
  await writeAtomically([
    ...(hasKey ? [] : [{ path: keyPath, content: await privateKeyPem(keys), mode: 0o600 }]),
    { path: certPath, content: body, mode },
  ]);
  return held(certificate, true);
}
