import { sha256Hex, shorten } from "../../src/base/index.ts";
import { AcmeKeys, type Authority, type Config, claimsRead, loadCa, type NamedCa } from "../../src/config/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import { openMethod, type ReadyMethod, Throttle } from "../auth/index.ts";
import type { Host } from "../host/index.ts";
import { HttpError } from "../http/index.ts";
import type { Ledger } from "../ledger/index.ts";
import { CrlPublisher } from "./crl.ts";

/** An authority with its secrets resolved and its CA loaded. */
export interface ReadyAuthority extends Omit<Authority, "methods" | "acme"> {
  readonly methods: readonly ReadyMethod[];
  readonly signer: Ca;
  /** Undefined if the ledger is off. */
  readonly ledger: Ledger | undefined;
  readonly acme: AcmeKeys | undefined;
  readonly policyHash: string;
  readonly claimsRead: readonly string[];
}

/**
 * What a server keeps between requests. Each authority is prepared once, by the first request that finds its secrets.
 * Only values are kept, and never promises, because in a Worker a promise belongs to the request that made it.
 */
export class Service {
  readonly config: Config;
  readonly throttle: Throttle;
  readonly #ready = new Map<string, ReadyAuthority>();
  readonly #signers = new Map<string, Ca>();
  readonly #crls = new Map<string, CrlPublisher>();
  readonly #methods = new Map<string, ReadyMethod>();

  constructor(config: Config) {
    this.config = config;
    this.throttle = new Throttle(config.file.throttle);
  }

  /** Throws an HttpError of 404, or a ConfigError. */
  async authority(name: string, host: Host): Promise<ReadyAuthority> {
    const ready = this.#ready.get(name) ?? (await this.#prepare(name, host));
    ready.signer.assertCurrent();
    return ready;
  }

  /** Throws an HttpError of 404, or a ConfigError. */
  async crl(name: string, host: Host): Promise<CrlPublisher> {
    const ca = this.config.cas.get(name);
    if (!ca?.crl)
      throw new HttpError(404, "crl_off", `There is no CA named "${shorten(name)}" that has "crl" in its config`);
    const signer = await this.#signer(ca, host);
    signer.assertCurrent();
    if (!this.#crls.has(name)) this.#crls.set(name, new CrlPublisher(signer, host.ledger()));
    return this.#crls.get(name) as CrlPublisher;
  }

  /** The ids of the CAs whose CRLs can be served. */
  async issuersWithCrl(host: Host): Promise<Set<string>> {
    const cas = [...this.config.cas.values()].filter(({ crl }) => crl);
    const loaded = await Promise.allSettled(
      cas.map(async (ca) => {
        const signer = await this.#signer(ca, host);
        signer.assertCurrent();
        await signer.checkKey();
        return signer;
      }),
    );
    return new Set(loaded.flatMap((result) => (result.status === "fulfilled" ? result.value.id : [])));
  }

  /** Does at start-up what a first request would. Whatever fails here is tried again, and reported, by that request. */
  async prepareAll(host: Host): Promise<void> {
    for (const name of this.config.authorities.keys()) await this.#prepare(name, host).catch(() => undefined);
  }

  /** Prepares everything, and returns each CA by its name. Throws a ConfigError, or a SignerError if a key does not sign. */
  async check(host: Host): Promise<Map<string, Ca>> {
    for (const name of this.config.authorities.keys()) await this.authority(name, host);
    for (const { name, crl } of this.config.cas.values()) if (crl) await this.crl(name, host);
    await Promise.all([...this.#signers.values()].map((signer) => signer.checkKey()));
    return new Map(this.#signers);
  }

  async #signer(ca: NamedCa, host: Host): Promise<Ca> {
    const loaded = this.#signers.get(ca.name) ?? (await loadCa(ca, host.secrets, host.signers));
    // Another request may have loaded it meanwhile.
    if (!this.#signers.has(ca.name)) this.#signers.set(ca.name, loaded);
    return this.#signers.get(ca.name) as Ca;
  }

  async #prepare(name: string, host: Host): Promise<ReadyAuthority> {
    const authority = this.config.authorities.get(name);
    if (!authority)
      throw new HttpError(404, "unknown_authority", `There is no registration authority named "${shorten(name)}"`);
    const { ca, policy } = authority;
    const signer = await this.#signer(ca, host);
    const methods = await Promise.all(
      authority.methods.map(async (method) => {
        if (!this.#methods.has(method.name)) this.#methods.set(method.name, await openMethod(method, host));
        return this.#methods.get(method.name) as ReadyMethod;
      }),
    );
    const { conf } = policy.parts;
    const ledger = authority.hasLedger ? host.ledger() : undefined;
    const ready = {
      ...authority,
      methods,
      signer,
      acme: authority.acme && (await AcmeKeys.load(name, authority.acme.secret, host.secrets)),
      ledger,
      policyHash: await sha256Hex(
        JSON.stringify([conf.validators, conf.fixups ?? {}, ca.copy_extensions, authority.validHours]),
      ),
      claimsRead: claimsRead(authority),
    };
    this.#ready.set(name, ready);
    return ready;
  }
}
