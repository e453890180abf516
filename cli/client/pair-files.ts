// A key and its certificate on disk, in two files or in one. Whatever else those files hold is kept.
import { existsSync, statSync } from "node:fs";
import { type FileToWrite, followLinks, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, toBinary } from "../../src/base/index.ts";
import { derItems, isBinary } from "../../src/x509/index.ts";
import { privateKeyIn, readStoredKey, type StoredKey, spkiOf } from "./key-file.ts";

const CERTIFICATES = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----\r?\n?/g;
const KEYS = /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----\r?\n?/gs;

/** The text of a file that is about to be replaced. Throws a UsageError for one that must not be. */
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

/** The new blocks take the place of the first old one. With none, they go at the end. */
function withBlocks(text: string, old: RegExp, blocks: string): string {
  let count = 0;
  const replaced = text.replace(old, () => (count++ === 0 ? blocks : ""));
  return count > 0 ? replaced : text.replace(/[^\n]$/, "$&\n") + blocks;
}

export class PairFiles {
  readonly keyPath: string;
  readonly certPath: string;
  readonly #keyText: string;
  readonly #certText: string;

  constructor(keyPath: string, certPath: string) {
    this.keyPath = keyPath;
    this.certPath = certPath;
    this.#keyText = replaceableText(keyPath, "the key");
    const text = replaceableText(certPath, "the certificate");
    // What is not PEM at all, such as DER, cannot be kept beside PEM.
    this.#certText = text.includes("-----BEGIN ") ? text : "";
  }

  /** Throws a UsageError for a key that cannot be used, or another one beside the certificate. */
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

  /** Each file's new content. A copy of the key or of the certificate in the other file is kept in step. */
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
