// The folder that holds the offline root: root.crt, root.key and root.crl.

import { createPrivateKey, X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type FileToWrite, inFile, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, toPem } from "../../src/base/index.ts";
import { readCaChain } from "../../src/issue/index.ts";
import { keyPairOf, privateKeyIn, readStoredKey } from "../client/key-file.ts";
import { warnOfLineBreak } from "../system/secret-text.ts";
import { type CaWithKeys, makeRoot } from "./make-pki.ts";

export const PASSPHRASE_VARIABLE = "KEDGE_ROOT_PASSPHRASE";

export interface Root extends CaWithKeys {
  readonly paths: { readonly cert: string; readonly key: string; readonly crl: string };
}

function pathsIn(folder: string): Root["paths"] {
  return { cert: join(folder, "root.crt"), key: join(folder, "root.key"), crl: join(folder, "root.crl") };
}

export function hasRoot(folder: string): boolean {
  const { cert, key } = pathsIn(folder);
  return existsSync(cert) || existsSync(key);
}

function readPassphrase(): string | undefined {
  warnOfLineBreak(PASSPHRASE_VARIABLE);
  return process.env[PASSPHRASE_VARIABLE];
}

function whyUnreadable(keyPem: string, passphrase: string | undefined): string {
  if (!/-----BEGIN ENCRYPTED PRIVATE KEY-----|^Proc-Type: 4,ENCRYPTED/m.test(keyPem)) return "is not a PEM private key";
  return passphrase
    ? `cannot be decrypted: the passphrase in ${PASSPHRASE_VARIABLE} is wrong, or the file is damaged`
    : `is encrypted. Put its passphrase in ${PASSPHRASE_VARIABLE}, which is not set`;
}

export async function readRoot(folder: string): Promise<Root> {
  const paths = pathsIn(folder);
  const passphrase = readPassphrase();
  const [root] = await inFile(paths.cert, () => readCaChain(readBytes(paths.cert, "the root")));
  const text = decodeText(readBytes(paths.key, "the root's key"));
  const key = privateKeyIn(text, passphrase);
  if (!key) throw new UsageError(`${shownPath(paths.key)} ${whyUnreadable(text, passphrase)}`);
  const pem = toPem("CERTIFICATE", root.der);
  if (!root.isSelfSigned || root.notAfter < Date.now() || !new X509Certificate(pem).checkPrivateKey(key))
    throw new UsageError(`${shownPath(paths.cert)} is not a current root whose key is ${shownPath(paths.key)}`);
  return {
    pem,
    paths,
    keyPem: key.export({ type: "pkcs8", format: "pem" }).toString(),
    keys: await keyPairOf(readStoredKey(text, paths.key, passphrase)),
  };
}

/** Makes a root, and returns it with the files that the caller must write. */
export async function newRoot(
  folder: string,
  owner: string,
  backdateSeconds: number,
): Promise<{ root: Root; files: FileToWrite[] }> {
  const root = { ...(await makeRoot(owner, backdateSeconds)), paths: pathsIn(folder) };
  const passphrase = readPassphrase();
  const key = passphrase
    ? createPrivateKey(root.keyPem).export({ type: "pkcs8", format: "pem", cipher: "aes-256-cbc", passphrase })
    : root.keyPem;
  const files = [
    { path: root.paths.key, content: key, mode: 0o600 },
    { path: root.paths.cert, content: root.pem },
  ];
  return { root, files };
}
