import { resolve } from "node:path";
import type { AuditLog, Fetch, Host } from "../../server/host/index.ts";
import type { Archive, Ledger } from "../../server/ledger/index.ts";
import { portableSigners } from "../../server/signers/index.ts";
import type { KeyOpeners, SettingsOf } from "../../src/config/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import { credentialChain } from "../aws/index.ts";
import { clientAddressOf, clientCertificateOf, publicUrlOf } from "../http/index.ts";
import { fetchThroughProxy } from "../network/index.ts";
import { Pkcs11Key } from "../pkcs11/index.ts";

export interface Storage {
  readonly ledger: Ledger;
  readonly archive: Archive;
}

/** The host of one loaded config. The audit log and the storage outlive it, and its PKCS#11 sessions do not. */
export class NodeHost implements Host {
  readonly secrets: Environment;
  readonly auditLog: AuditLog;
  readonly signers: KeyOpeners;
  readonly fetch: Fetch = fetchThroughProxy;
  readonly #storage: Storage | undefined;
  readonly #tokens: Pkcs11Key[] = [];

  /** `folder` is the config's, and `state` is the state folder. `storage` is undefined if the config has the ledger off. */
  constructor(folder: string, state: string, secrets: Environment, auditLog: AuditLog, storage: Storage | undefined) {
    this.secrets = secrets;
    this.auditLog = auditLog;
    this.#storage = storage;
    const pkcs11 = (token: SettingsOf<"pkcs11">): Pkcs11Key => {
      // A bare file name is left for the system's loader to find.
      const path = /[\\/]/.test(token.pkcs11_path) ? resolve(folder, token.pkcs11_path) : token.pkcs11_path;
      const key = new Pkcs11Key({ ...token, pkcs11_path: path }, state);
      this.#tokens.push(key);
      return key;
    };
    this.signers = { ...portableSigners(this.fetch, credentialChain), pkcs11 };
  }

  get hasPinError(): boolean {
    return this.#tokens.some((token) => token.hasPinError);
  }

  ledger(): Ledger {
    return (this.#storage as Storage).ledger;
  }

  archive(): Archive | undefined {
    return this.#storage?.archive;
  }

  clientAddress(request: Request): string | undefined {
    return clientAddressOf(request);
  }

  pathPrefix(request: Request): string {
    return publicUrlOf(request)?.prefix ?? "";
  }

  hasPublicUrl(request: Request): boolean {
    return publicUrlOf(request) !== undefined;
  }

  clientCertificate(request: Request): Uint8Array | undefined {
    return clientCertificateOf(request);
  }

  keepAlive(): void {
    // On Node, work goes on after its client has gone.
  }

  /** Logs out of every token. It never rejects. */
  async close(): Promise<void> {
    await Promise.all(this.#tokens.map((token) => token.close()));
  }
}
