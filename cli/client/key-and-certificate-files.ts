// Reads and updates a private key and its certificate on disk, whether they are in two files or share one. Any other
// PEM blocks in those files are kept.
import { existsSync, statSync } from "node:fs";
import { type FileToWrite, followLinks, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { decodeText, toBinary } from "../../src/base/index.ts";
import { derItems, isBinary } from "../../src/x509/index.ts";
import { privateKeyIn, readStoredKey, type StoredKey, spkiOf } from "./key-file.ts";
import { type CutOffBlock, withoutCutOffBlocks } from "./pem-repair.ts";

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

function isStartOf(text: string, { text: start }: CutOffBlock): boolean {
  return text.replace(/\s/g, "").includes(start.replace(/\s/g, ""));
}

export class KeyAndCertificateFiles {
  readonly keyPath: string;
  readonly certPath: string;
  /** Whether the certificate's file is cut off or has an encoding that services cannot read. The next write repairs it. */
  readonly isDamaged: boolean;
  readonly #keyText: string;
  readonly #certText: string;
  readonly #cutOff: readonly CutOffBlock[];

  constructor(keyPath: string, certPath: string) {
    this.keyPath = keyPath;
    this.certPath = certPath;
    this.#keyText = replaceableText(keyPath, "the key");
    const text = replaceableText(certPath, "the certificate");
    // Content that is not PEM, such as a DER certificate, is dropped because it cannot share a file with PEM.
    const pem = text.includes("-----BEGIN ") ? text : "";
    const repaired = withoutCutOffBlocks(pem.replace(/\r(?!\n)/g, "\n"));
    this.#certText = repaired.text;
    this.#cutOff = repaired.cutOff;
    // OpenSSL reads neither bare carriage returns nor UTF-16, which has NUL bytes.
    this.isDamaged = repaired.text !== pem || (pem !== "" && readBytes(certPath, "the certificate").includes(0));
  }

  /** Throws a UsageError if the key cannot be used, or if the certificate's file holds a different private key. */
  readKey(): StoredKey | undefined {
    const stored = this.#keyText.trim() === "" ? undefined : readStoredKey(this.#keyText, this.keyPath);
    const isStored = (block: string): boolean => {
      const beside = privateKeyIn(block);
      return stored !== undefined && beside !== undefined && spkiOf(beside).equals(spkiOf(stored.key));
    };
    const holdsOnlyCopies =
      (this.#certText.match(KEYS) ?? []).every(isStored) &&
      this.#cutOffKeys.every((block) => isStartOf(this.#keyText, block));
    if (holdsOnlyCopies) return stored;
    throw new UsageError(
      `${shownPath(this.certPath)} holds a private key that is not the one in ${shownPath(this.keyPath)}. To use it, give that file as --key too`,
    );
  }

  get #cutOffKeys(): CutOffBlock[] {
    return this.#cutOff.filter(({ label }) => label.endsWith("PRIVATE KEY"));
  }

  get #isOneFile(): boolean {
    return followLinks(this.keyPath) === followLinks(this.certPath);
  }

  get #certFileHoldsKey(): boolean {
    return this.#isOneFile || this.#certText.search(KEYS) >= 0 || this.#cutOffKeys.length > 0;
  }

  /** Returns what the operator should know of the files that `filesWith` replaced. */
  warnings(): string[] {
    const lost = this.#cutOff.filter(({ label }) => !/^$|^CERTIFICATE$|PRIVATE KEY$/.test(label));
    const keyFiles = this.#certFileHoldsKey && !this.#isOneFile ? [this.keyPath, this.certPath] : [this.keyPath];
    // Windows reports a mode that has nothing to do with who can read the file.
    const exposed = process.platform === "win32" ? [] : keyFiles.filter((path) => statSync(path).mode & 0o004);
    return [
      ...lost.map(
        ({ label }) => `The ${label} block of ${shownPath(this.certPath)} was cut off, and was removed. Put it back`,
      ),
      ...exposed.map(
        (path) => `${shownPath(path)} holds a private key, and its mode lets every user read it. Use chmod o-r`,
      ),
    ];
  }

  get certificates(): string {
    return this.#certText.match(CERTIFICATES)?.join("") ?? "";
  }

  /**
   * Returns the new content of each file that changes. A copy of the key in the certificate's file is updated too. So
   * is a copy of the certificate in the key's file, when there is a new key.
   */
  filesWith(chain: string, newKey: string | undefined): FileToWrite[] {
    const becomesSecret = this.#keyText.trim() === "";
    const holdsKey = this.#certFileHoldsKey;
    const keyBeside =
      newKey ?? (this.#cutOffKeys.length > 0 ? this.#keyText.match(KEYS)?.[0].replace(/[^\n]$/, "$&\n") : undefined);
    const beside = keyBeside && holdsKey ? withBlocks(this.#certText, KEYS, keyBeside) : this.#certText;
    const certFile = {
      path: this.certPath,
      content: withBlocks(beside, CERTIFICATES, chain),
      mode: holdsKey ? 0o600 : 0o644,
      becomesSecret: holdsKey && becomesSecret,
    };
    if (!newKey || this.#isOneFile) return [certFile];
    const { text } = withoutCutOffBlocks(this.#keyText);
    const keyText = this.#keyText.includes("-----BEGIN CERTIFICATE-----")
      ? withBlocks(text, CERTIFICATES, chain)
      : text;
    return [{ path: this.keyPath, content: withBlocks(keyText, KEYS, newKey), mode: 0o600, becomesSecret }, certFile];
  }
}
