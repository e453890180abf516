import { existsSync } from "node:fs";
import { format, parse } from "node:path";
import { type FileToWrite, followLinks, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { KEY_KINDS, type KeyKind } from "../../src/analysis/advice/index.ts";
import { decodeText, sha256Hex, toBytes, toPem } from "../../src/base/index.ts";
import { decodeToken, isSameUrl, type TokenContents, tokenIdOf } from "../../src/delegation/index.ts";
import { isSecureUrl } from "../../src/secrets/index.ts";
import { readPemBlocks } from "../../src/x509/index.ts";
import { byCertificate, presentPair } from "../client/certificate-source.ts";
import type { CertificateStatus } from "../client/certificate-status.ts";
import { KeyAndCertificateFiles, replaceableText } from "../client/key-and-certificate-files.ts";
import { type RenewalSettings, renew } from "../client/renew.ts";
import { announce, fileSettings, type RenewingOptions, reportingRefusal } from "../client/renewing-command.ts";
import { Server } from "../client/server.ts";
import { readSavedSettings, savedSettingsFile } from "../client/settings-file.ts";
import { TokenSource } from "../client/token-source.ts";
import { keepRenewing } from "../client/watch.ts";
import { Exit, Failure } from "../system/exit.ts";
import { printWarning } from "../system/terminal.ts";
import { run as runRenew } from "./renew.ts";

interface EnrolOptions extends RenewingOptions {
  readonly root?: string;
}

function tokenText({ tokenFile }: EnrolOptions): string {
  const text = tokenFile ? decodeText(readBytes(tokenFile, "the token in")) : process.env.KEDGE_TOKEN;
  if (!text?.trim()) {
    const problem = tokenFile ? `${shownPath(tokenFile)} is empty` : "Give the token in KEDGE_TOKEN or --token-file";
    throw new UsageError(`${problem}. \`kedge token NAME\` makes a token`);
  }
  // A terminal or a mail program may have broken the line.
  return text.replace(/\s/g, "");
}

/** Every token that has enrolled these files. A service that is restarted may still have the first of those tokens. */
function spentTokenIds({ key, cert }: EnrolOptions): string[] {
  try {
    presentPair(new KeyAndCertificateFiles(key, cert));
    return readSavedSettings(cert)?.token_ids?.split(" ") ?? [];
  } catch {
    return [];
  }
}

/** As in `kedge ca fetch`, this request holds no secret, and the fingerprint takes the place of TLS verification. */
async function fetchRoot({ authority, root }: TokenContents, options: EnrolOptions): Promise<string> {
  const server = new Server(options, false);
  for (const { der } of await server.caChain(authority, !options.headerFile && !options.caFile))
    if ((await sha256Hex(toBytes(der))) === root) return der;
  throw new Failure(
    `${server.url} does not have the root that the token names, so the token was not sent. It is another server, or its CA has been replaced. Ask for a new token`,
  );
}

function defaultRootPath(cert: string): string {
  const { dir, name, ext } = parse(cert);
  return format({ dir, name: `${name}.root`, ext: ext || ".crt" });
}

/** A file that --root names may be a bundle that other programs use, so it is never replaced. */
function rootFiles(path: string, der: string, options: EnrolOptions): FileToWrite[] {
  if ([options.key, options.cert].some((file) => followLinks(file) === followLinks(path)))
    throw new UsageError(`${shownPath(path)} cannot hold the root too. Give another file as --root`);
  const text = replaceableText(path, "the root");
  if (readPemBlocks(text).some((block) => block.der === der)) return [];
  if (text.includes("PRIVATE KEY") || (options.root && text.trim() !== ""))
    throw new UsageError(`${shownPath(path)} holds something other than this CA's root. Give another file as --root`);
  return [{ path, content: toPem("CERTIFICATE", der) }];
}

/** A host that cannot renew should learn that now, and not when its certificate is due. */
async function warnUnlessRenewable(
  { server, authority }: RenewalSettings,
  { serial }: CertificateStatus,
): Promise<void> {
  const status = await server.certificateStatus(authority, serial).catch(() => undefined);
  if (status && !status.renewable)
    printWarning(
      "This certificate cannot renew itself. The authority needs `renewal` in its config, with `max_days` if the token's maker came from an identity provider",
    );
  else if (status && !isSameUrl(status.url, server.url))
    printWarning(
      `Renewal at ${server.url} will be refused, because the server takes itself to be ${status.url}. Renew at that URL, or have the operator set --public-url`,
    );
}

export async function run(flags: EnrolOptions): Promise<number> {
  const token = tokenText(flags);
  const [contents, id] = [await decodeToken(token), await tokenIdOf(token)];
  if (!contents)
    throw new Failure(
      "The token is cut off or garbled. Copy the whole token again, or make another with `kedge token`",
    );
  const spent = spentTokenIds(flags);
  if (spent.includes(id)) return await runRenew({ ...flags, ifDue: true });
  const { url = contents.url, key, cert, root: rootPath = defaultRootPath(cert), caFile, headerFile } = flags;
  if (!isSecureUrl(url))
    throw new UsageError(`A token is sent only over https, or over http on loopback, and not to ${url}`);
  const options = { ...flags, url };
  const { authority } = contents;
  const root = await fetchRoot(contents, options);
  const server = new Server({ ...options, furtherRoots: [toPem("CERTIFICATE", root)] }, false);
  // This second request is verified, so a server that only copied the CA's chain is found out before a key is made.
  await server.caChain(authority);
  const source = new TokenSource(server, token, id, contents, key);
  const saved = { url, ra: authority, key_file: key, root_file: rootPath, ca_file: caFile, header_file: headerFile };
  const settings = { ...fileSettings(options), server, authority, source: byCertificate(server, authority) };
  const makesKey = !existsSync(key) || flags.newKey || replaceableText(key, "the key").trim() === "";
  const suggested = makesKey && Object.hasOwn(KEY_KINDS, contents.key) ? (contents.key as KeyKind) : undefined;
  const enrolling = renew({
    ...settings,
    source,
    keyType: flags.keyType ?? suggested,
    furtherFiles: [
      ...rootFiles(rootPath, root, options),
      savedSettingsFile(cert, { ...saved, token_ids: [...spent, id].join(" ") }),
    ],
  });
  const status = await reportingRefusal(enrolling, options);
  source.removePendingKey();
  announce(status, options);
  server.clock.warnIfWrong();
  await warnUnlessRenewable(settings, status);
  if (options.watch) await keepRenewing(settings, (next) => next.serial !== status.serial && announce(next, options));
  else await settings.reload?.runIfPending();
  return Exit.pass;
}
