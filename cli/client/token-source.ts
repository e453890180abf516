// Gets a first certificate with an enrolment token.

import { rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { writeAtomically } from "../../node/system/index.ts";
import type { CsrContents } from "../../src/analysis/advice/index.ts";
import type { TokenContents } from "../../src/delegation/index.ts";
import { type KeyAlgorithm, makeCsr, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import type { CertificateSource } from "./certificate-source.ts";
import { replaceableText } from "./key-and-certificate-files.ts";
import { keyPairOf, readStoredKey } from "./key-file.ts";
import { type Answer, type Server, ServerError } from "./server.ts";

/**
 * If the reply is lost, the token is spent, and only the same key gets its certificate. So a new key is put aside before
 * the token is sent. The key's own file changes only once there is a certificate.
 */
export class TokenSource implements CertificateSource {
  readonly hasCredentials = false;
  readonly refusalAdvice = "The token is not spent. If the key is at fault, run the same command with --new-key.";
  readonly #server: Server;
  readonly #token: string;
  readonly #contents: TokenContents;
  readonly #pendingPath: string;
  readonly #heading: string;
  #newKey: string | undefined;

  constructor(server: Server, token: string, id: string, contents: TokenContents, keyPath: string) {
    this.#server = server;
    this.#token = token;
    this.#contents = contents;
    this.#pendingPath = join(dirname(keyPath), `.${basename(keyPath)}.pending`);
    this.#heading = `The key for the enrolment token ${id}\n`;
  }

  async newKeys(algorithm: KeyAlgorithm): Promise<CryptoKeyPair> {
    const pending = replaceableText(this.#pendingPath, "the key");
    if (pending.startsWith(this.#heading)) return await keyPairOf(readStoredKey(pending, this.#pendingPath));
    const keys = await makeKeys(algorithm);
    this.#newKey = await privateKeyPem(keys);
    return keys;
  }

  makeCsr(keys: CryptoKeyPair): Promise<string> {
    return makeCsr({ ...this.#contents, isCa: false } as CsrContents, keys);
  }

  async submit(csr: string): Promise<Answer> {
    const pending = {
      path: this.#pendingPath,
      content: this.#heading + this.#newKey,
      mode: 0o600,
      becomesSecret: true,
    };
    if (this.#newKey) await writeAtomically([pending]);
    const onRefusal = (): void => {
      if (this.#newKey) this.removePendingKey();
    };
    const fields = { token: this.#token, csr };
    const answer = await this.#server.call("enrol", this.#contents.authority, { fields }).catch((error: unknown) => {
      if (!(error instanceof ServerError)) throw error;
      if (error.status >= 400 && error.status < 500) onRefusal();
      else error.message += ". Run the same command again, which works even if the token was spent";
      throw error;
    });
    if (!answer.ok) onRefusal();
    return answer;
  }

  removePendingKey(): void {
    rmSync(this.#pendingPath, { force: true });
  }
}
