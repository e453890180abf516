import { createInterface } from "node:readline/promises";
import { readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import type { RevocationResult } from "../../server/ledger/index.ts";
import { DerError } from "../../src/asn1/index.ts";
import { countOf, listOf, toPem } from "../../src/base/index.ts";
import { certificatesInFile } from "../../src/issue/index.ts";
import { type Certificate, readCertificate, serialOf } from "../../src/x509/index.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { Exit, Failure } from "../system/exit.ts";
import { paint, print, printJson, printWarning, table } from "../system/terminal.ts";

interface RevokeOptions extends ServerOptions {
  readonly ra: string;
  readonly serial?: string;
  readonly cert?: string;
  readonly name?: string;
  readonly caller?: string;
  readonly reason?: string;
  readonly yes?: boolean;
  readonly json?: boolean;
}

/** Only the certificate at the end of the chain is sent, since the same file may hold its CAs and its private key. */
function certificateIn(path: string): string {
  const refusal = (why: string): UsageError => new UsageError(`${shownPath(path)} ${why}`);
  let certificates: Certificate[];
  try {
    certificates = certificatesInFile(readBytes(path, "--cert")).map(readCertificate);
  } catch (error) {
    throw error instanceof DerError ? refusal(`has a certificate that cannot be read: ${error.message}`) : error;
  }
  const issuers = new Set(
    certificates.flatMap(({ subjectDer, issuerDer, isCa }) => (isCa && subjectDer === issuerDer ? [] : issuerDer)),
  );
  const [leaf, ...others] = certificates.filter(({ isCa, subjectDer }) => !(isCa && issuers.has(subjectDer)));
  if (!leaf) throw refusal("holds no certificate as PEM, DER or PKCS#7");
  if (others.length > 0) {
    const serials = listOf([leaf, ...others].map(serialOf), "and", 5);
    throw refusal(`holds several certificates that are not one chain, with the serials ${serials}. Give one at a time`);
  }
  return toPem("CERTIFICATE", leaf.der);
}

function listing({ certificates, revoked }: RevocationResult): string[] {
  const rows = certificates.map(({ serial, not_after, caller, names }) => [
    serial,
    not_after.replace(/\.\d+Z$/, "Z"),
    caller,
    listOf(names, "and", 2),
  ]);
  const more = revoked - rows.length;
  return rows.length > 0
    ? [...table(["SERIAL", "EXPIRES", "CALLER", "NAMES"], rows), ...(more > 0 ? [`and ${more} more`] : [])]
    : [];
}

/** Asks on standard error, so that the output of `--json` stays valid JSON. The end of the input counts as no. */
async function confirms(preview: RevocationResult): Promise<boolean> {
  const blocking = preview.key_blocked
    ? `, and never sign the reported keys again${preview.own_only ? " for you" : ""}`
    : "";
  const question = `Revoke ${countOf(preview.revoked, "certificate")}${blocking}? This cannot be undone. [y/N] `;
  process.stderr.write(`${listing(preview).join("\n")}\n${question}`);
  for await (const answer of createInterface({ input: process.stdin })) return /^y(?:es)?$/i.test(answer.trim());
  process.stderr.write("\n");
  return false;
}

export async function run(options: RevokeOptions): Promise<number> {
  const { ra, serial, cert, name, caller, reason, yes, json } = options;
  if ([serial, cert, name, caller].filter((each) => each !== undefined).length !== 1)
    throw new UsageError("Give exactly one of --serial, --cert, --name and --caller");
  const certificate = cert === undefined ? undefined : certificateIn(cert);
  const server = new Server(options);
  const ask = async (dry_run: boolean): Promise<RevocationResult> => {
    const { body } = await server.call("revoke", ra, {
      fields: { serial, certificate, name, caller, reason, dry_run },
    });
    return server.parse<RevocationResult>(body, "certificates");
  };
  const preview = yes ? undefined : await ask(true);
  if (preview && preview.revoked > 0 && !(await confirms(preview)))
    throw new Failure("Nothing was revoked. To revoke without being asked, add --yes");
  // The request is sent even if every match is already revoked, because the server then reports an error if clients
  // cannot see the revocations in a CRL.
  const result = preview && preview.revoked + preview.already_revoked === 0 ? preview : await ask(false);
  const { revoked, already_revoked, key_blocked, own_only } = result;
  if (json) printJson(result);
  if (revoked + already_revoked === 0)
    throw new Failure(`No live certificate of "${ra}" matches, so nothing was revoked`);
  if (own_only && name !== undefined)
    printWarning("Only your own certificates were searched. Another caller may have one for this name");
  if (json) return Exit.pass;
  print(
    ...(yes ? listing(result) : []),
    [
      paint("pass", `Revoked ${countOf(revoked, "certificate")}.`),
      ...(already_revoked > 0 ? [`${countOf(already_revoked, "certificate")} had been revoked before.`] : []),
      ...(key_blocked
        ? [
            own_only
              ? "The reported keys will not be signed for you again. Only an admin can block them for every caller."
              : "The reported keys will not be signed again.",
          ]
        : []),
    ].join(" "),
  );
  return Exit.pass;
}
