import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type FileToWrite, shownPath, UsageError } from "../../node/system/index.ts";
import { loadProject } from "../project/project.ts";
import { print, printWarning, table } from "../system/terminal.ts";
import { describeIntermediate, fileRows } from "./describe-intermediate.ts";
import { DEFAULT_SETTINGS, type IntermediateOptions, issueIntermediate, pickCa, settingsFrom } from "./intermediate.ts";
import { hasRoot, newRoot, PASSPHRASE_VARIABLE, type Root, readRoot } from "./root.ts";
import { readRootCrl, renewRootCrl } from "./root-crl.ts";
import { writeTogether } from "./write-together.ts";

export interface InitCaOptions extends IntermediateOptions {
  readonly out: string;
  readonly root?: string;
}

/** A root.crl that cannot be read is left alone, because it may list certificates that the operator has revoked. */
async function crlFile(root: Root, goodUntil: number, backdateSeconds: number): Promise<FileToWrite | undefined> {
  try {
    return await renewRootCrl(root, await readRootCrl(root), { goodUntil, backdateSeconds });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    printWarning(`The root's CRL is not renewed. ${error.message}`);
    return undefined;
  }
}

/** Makes an intermediate, and a root if there is none, and tells the operator of both. */
export async function initCa(options: InitCaOptions): Promise<void> {
  const { out, root: rootFolder = out } = options;
  const settings = settingsFrom(options, DEFAULT_SETTINGS);
  const project = await loadProject(options.config);
  const ca = pickCa(project, options.ca);
  const paths = { cert: join(out, "online.crt"), key: join(out, "online.key") };
  const taken = Object.values(paths).find(existsSync);
  if (taken)
    throw new UsageError(
      `${shownPath(taken)} exists, and is not overwritten. To replace that intermediate, run \`kedge ca rotate\`. For a second CA under the same root, give --root and another --out`,
    );
  const isReused = hasRoot(rootFolder);
  const { root, files } = isReused
    ? { root: await readRoot(rootFolder), files: [] }
    : await newRoot(rootFolder, settings.owner, ca.backdate_seconds);
  const intermediate = await issueIntermediate(project, ca, root, settings, options.publicKey);
  const { chain, privateKey, pem } = intermediate;
  const crl = await crlFile(root, chain[0].notAfter, ca.backdate_seconds);
  await writeTogether([
    ...files,
    ...(crl ? [crl] : []),
    ...(privateKey ? [{ path: paths.key, content: privateKey, mode: 0o600 }] : []),
    { path: paths.cert, content: pem },
  ]);
  const keyNote =
    isReused || process.env[PASSPHRASE_VARIABLE]
      ? "Keep it offline"
      : `Keep it offline. It is not encrypted, as ${PASSPHRASE_VARIABLE} is not set`;
  const rows = [
    [shownPath(root.paths.cert), `For clients to trust. SHA-256 ${new X509Certificate(root.pem).fingerprint256}`],
    [shownPath(root.paths.key), keyNote],
    ...(crl ? [[shownPath(crl.path), "The root's CRL, good for at least as long as the intermediate"]] : []),
    ...fileRows(intermediate, paths),
  ];
  print(
    isReused
      ? `Reused the root in ${shownPath(rootFolder)}, and made an intermediate under it.`
      : `Made a new root in ${shownPath(rootFolder)}, which no client trusts yet, and an intermediate under it.`,
    "",
    ...table(["FILE", ""], rows),
  );
  await describeIntermediate(project, ca.name, intermediate);
}
