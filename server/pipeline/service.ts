import { sha256Hex, shorten } from "../../src/base/index.ts";
import {
  AcmeKeys,
  type Authority,
  type Config,
  claimsRead,
  type KeyOpeners,
  loadCa,
  type NamedCa,
} from "../../src/config/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import { openMethod, type ReadyMethod, Throttle } from "../auth/index.ts";
import { HttpError } from "../http/index.ts";
import {
  type Database,
  databaseOf,
  insertRows,
  LedgerWriter,
  type NewRow,
  type Obstacle,
  obstacleTo,
  tryWrite,
} from "../ledger/index.ts";
import { CrlPublisher } from "./crl.ts";

/** Commits a row to the ledger, unless something stands in its way. */
type Recorder = (row: NewRow) => Promise<Obstacle | undefined>;

/** An authority with its secrets resolved and its CA loaded. */
export interface ReadyAuthority extends Omit<Authority, "methods" | "acme"> {
  readonly methods: readonly ReadyMethod[];
  readonly signer: Ca;
  /** Undefined if the ledger is off. */
  readonly ledger: Database | undefined;
  readonly record: Recorder | undefined;
  readonly acme: AcmeKeys | undefined;
  readonly policyHash: string;
  readonly claimsRead: readonly string[];
}

/** Before the compatibility date 2024-10-14, one request cannot safely wake another. Each then writes for itself. */
function recorderFor(database: Database): Recorder {
  const { Cloudflare } = globalThis as { Cloudflare?: { compatibilityFlags?: Record<string, boolean> } };
  const writer =
    Cloudflare?.compatibilityFlags?.handle_cross_request_promise_resolution !== false && new LedgerWriter(database);
  return async (row) => {
    const isWritten = writer ? await writer.write(row) : (await insertRows(database, [row])).size > 0;
    return isWritten ? undefined : await obstacleTo(database, row);
  };
}

/**
 * What an isolate keeps between requests. Each authority is readied once, when its secrets are first at hand.
 * Values are kept and promises are not: a promise belongs to the request that made it.
 */
export class Service {
  readonly config: Config;
  readonly throttle: Throttle;
  readonly #openers: KeyOpeners;
  readonly #ready = new Map<string, ReadyAuthority>();
  readonly #signers = new Map<string, Ca>();
  readonly #crls = new Map<string, CrlPublisher>();
  readonly #methods = new Map<string, ReadyMethod>();
  #record: ReadyAuthority["record"];
  #hasFailedWrite = false;

  constructor(config: Config, openers: KeyOpeners) {
    this.config = config;
    this.#openers = openers;
    this.throttle = new Throttle(config.file.throttle);
  }

  /** Throws an HttpError of 404, or a ConfigError. */
  async authority(name: string, env: Environment): Promise<ReadyAuthority> {
    const ready = this.#ready.get(name) ?? (await this.#prepare(name, env));
    ready.signer.assertCurrent();
    return ready;
  }

  /** Throws an HttpError of 404, or a ConfigError. */
  async crl(name: string, env: Environment): Promise<CrlPublisher> {
    const ca = this.config.cas.get(name);
    if (!ca?.crl)
      throw new HttpError(404, "crl_off", `There is no CA named "${shorten(name)}" that has "crl" in its config`);
    const signer = await this.#signer(ca, env);
    signer.assertCurrent();
    if (!this.#crls.has(name)) this.#crls.set(name, new CrlPublisher(signer, databaseOf(env)));
    return this.#crls.get(name) as CrlPublisher;
  }

  /** The ids of the CAs whose CRLs can be served. */
  async issuersWithCrl(env: Environment): Promise<Set<string>> {
    const cas = [...this.config.cas.values()].filter(({ crl }) => crl);
    const loaded = await Promise.allSettled(
      cas.map(async (ca) => {
        const signer = await this.#signer(ca, env);
        signer.assertCurrent();
        await signer.checkKey();
        return signer;
      }),
    );
    return new Set(loaded.flatMap((result) => (result.status === "fulfilled" ? result.value.id : [])));
  }

  /** Does at start-up what a first request would. Whatever fails here is tried again, and reported, by that request. */
  async prepareAll(env: Environment): Promise<void> {
    for (const name of this.config.authorities.keys()) await this.#prepare(name, env).catch(() => undefined);
  }

  /** Readies everything, and returns each CA by its name. Throws a ConfigError, or a SignerError if a key does not sign. */
  async check(env: Environment): Promise<Map<string, Ca>> {
    for (const name of this.config.authorities.keys()) await this.authority(name, env);
    for (const { name, crl } of this.config.cas.values()) if (crl) await this.crl(name, env);
    await Promise.all([...this.#signers.values()].map((signer) => signer.checkKey()));
    return new Map(this.#signers);
  }

  /** Throws if it cannot be read. A stranger may ask, so a write is tried only while the last one has failed. */
  async checkLedger(env: Environment): Promise<void> {
    await (this.#hasFailedWrite ? tryWrite(databaseOf(env)) : databaseOf(env).prepare("SELECT 1").all());
    this.#hasFailedWrite = false;
  }

  #watching(record: Recorder): Recorder {
    return (row) =>
      record(row).catch((error: unknown) => {
        this.#hasFailedWrite = true;
        throw error;
      });
  }

  async #signer(ca: NamedCa, env: Environment): Promise<Ca> {
    const loaded = this.#signers.get(ca.name) ?? (await loadCa(ca, env, this.#openers));
    // Another request may have loaded it meanwhile.
    if (!this.#signers.has(ca.name)) this.#signers.set(ca.name, loaded);
    return this.#signers.get(ca.name) as Ca;
  }

  async #prepare(name: string, env: Environment): Promise<ReadyAuthority> {
    const authority = this.config.authorities.get(name);
    if (!authority)
      throw new HttpError(404, "unknown_authority", `There is no registration authority named "${shorten(name)}"`);
    const { ca, policy } = authority;
    const signer = await this.#signer(ca, env);
    const methods = await Promise.all(
      authority.methods.map(async (method) => {
        if (!this.#methods.has(method.name)) this.#methods.set(method.name, await openMethod(method, env));
        return this.#methods.get(method.name) as ReadyMethod;
      }),
    );
    const { conf } = policy.parts;
    const ledger = authority.hasLedger ? databaseOf(env) : undefined;
    this.#record ??= ledger && this.#watching(recorderFor(ledger));
    const ready = {
      ...authority,
      methods,
      signer,
      acme: authority.acme && (await AcmeKeys.load(name, authority.acme.secret, env)),
      ledger,
      record: this.#record,
      policyHash: await sha256Hex(
        JSON.stringify([conf.validators, conf.fixups ?? {}, ca.copy_extensions, authority.validHours]),
      ),
      claimsRead: claimsRead(authority),
    };
    this.#ready.set(name, ready);
    return ready;
  }
}
