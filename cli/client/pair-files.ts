// A key and its certificate on disk, in two files or in one. Whatever else those files hold is kept.
import { existsSync } from "node:fs";
import { decodeText } from "../../src/base/index.ts";
import { UsageError } from "../system/exit.ts";
import { readBytes, shownPath } from "../system/files.ts";
import { followLinks, writeAtomically } from "../system/replace-files.ts";
import { privateKeyIn, readStoredKey, type StoredKey, spkiOf } from "./key-file.ts";

const CERTIFICATES = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----\r?\n?/g;
const KEYS = /-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----\r?\n?/gs;

function textOf(path: string, what: string): string {
  return existsSync(path) ? decodeText(readBytes(path, what)) : "";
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
    this.#keyText = textOf(keyPath, "the key");
    const text = textOf(certPath, "the certificate");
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

  async write(chain: string, newKey: string | undefined): Promise<void> {
    const isOneFile = followLinks(this.keyPath) === followLinks(this.certPath);
    const holdsKey = isOneFile || this.#certText.search(KEYS) >= 0;
    const beside = newKey && holdsKey ? withBlocks(this.#certText, KEYS, newKey) : this.#certText;
    await writeAtomically([
      ...(newKey && !isOneFile
        ? [{ path: this.keyPath, content: withBlocks(this.#keyText, KEYS, newKey), mode: 0o600 }]
        : []),
      { path: this.certPath, content: withBlocks(beside, CERTIFICATES, chain), mode: holdsKey ? 0o600 : 0o644 },
    ]);
  }
}
