// Reads and updates a private key and its certificate on disk, whether they are in two files or share one. Any other
// PEM blocks in those files are kept.
import { existsSync, statSync } from "node:fs";
import { type FileToWrite, followLinks, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, toBinary } from "../../src/base/index.ts";
import { derItems, isBinary } from "../../src/x509/index.ts";
import { privateKeyIn, readStoredKey, type StoredKey, spkiOf } from "./key-file.ts";

const CERTIFICATES = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----\r?\n?/g;
const KEYS = /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----\r?\n?/gs;

/**
 * Reads a file that is about to be replaced. Throws a UsageError if it is not a regular file, or holds a binary key
 * that would be lost.
 */
export function replaceableText(path: string, what: string): string {
  if (!existsSync(path)) return "";
  if (!statSync(path).isFile())
    throw new UsageError(`${shownPath(path)} is not a plain file, so it cannot hold ${what}`);
  const bytes = readBytes(path, what);
  const kind = isBinary(bytes) ? derItems(toBinary(bytes))[0]?.kind : undefined;
  if (kind && /^pkcs(?:8|12)$|Key$/.test(kind))
    throw new UsageError(`${shownPath(path)} holds a key that is not PEM, which would be lost`);
  return decodeText(bytes);
}

/** Replaces the PEM blocks that match `old` with `blocks`, where the first match was. If none match, it appends. */
function withBlocks(text: string, old: RegExp, blocks: string): string {
  let count = 0;
  const replaced = text.replace(old, () => (count++ === 0 ? blocks : ""));
  return count > 0 ? replaced : text.replace(/[^\n]$/, "$&\n") + blocks;
}

export class KeyAndCertificateFiles {
  readonly keyPath: string;
  readonly certPath: string;
  readonly #keyText: string;
  readonly #certText: string;

  constructor(keyPath: string, certPath: string) {
    this.keyPath = keyPath;
    this.certPath = certPath;
    this.#keyText = replaceableText(keyPath, "the key");
    const text = replaceableText(certPath, "the certificate");
    // Content that is not PEM, such as a DER certificate, is dropped because it cannot share a file with PEM.
    this.#certText = text.includes("-----BEGIN ") ? text : "";
  }

  /** Throws a UsageError if the key cannot be used, or if the certificate's file holds a different private key. */
  readKey(): StoredKey | undefined {
    const stored = this.#keyText.trim() === "" ? undefined : readStoredKey(this.#keyText, this.keyPath);
    for (const block of this.#certText.match(KEYS) ?? []) {
      const beside = privateKeyIn(block);
      if (stored && beside && spkiOf(beside).equals(spkiOf(stored.key))) continue;
      throw new UsageError(
        `${shownPath(this.certPath)} holds a private key that is not the one in ${shownPath(this.keyPath)}. To use it, give that file as --key too`,
      );
    }
    return stored;
  }

  get certificates(): string {
    return this.#certText.match(CERTIFICATES)?.join("") ?? "";
  }

  /**
   * Returns the new content of each file that changes. A copy of the key in the certificate's file is updated too. So
   * is a copy of the certificate in the key's file, when there is a new key.
   */
  filesWith(chain: string, newKey: string | undefined): FileToWrite[] {
    const isOneFile = followLinks(this.keyPath) === followLinks(this.certPath);
    const holdsKey = isOneFile || this.#certText.search(KEYS) >= 0;
    const beside = newKey && holdsKey ? withBlocks(this.#certText, KEYS, newKey) : this.#certText;
    const certFile = {
      path: this.certPath,
      content: withBlocks(beside, CERTIFICATES, chain),
      mode: holdsKey ? 0o600 : 0o644,
    };
    if (!newKey || isOneFile) return [certFile];
    const keyText =
      this.#keyText.search(CERTIFICATES) >= 0 ? withBlocks(this.#keyText, CERTIFICATES, chain) : this.#keyText;
    return [{ path: this.keyPath, content: withBlocks(keyText, KEYS, newKey), mode: 0o600 }, certFile];
  }
}
