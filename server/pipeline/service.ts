import { memoize, sha256Hex, shorten } from "../../src/base/index.ts";
import {
  AcmeKeys,
  type Authority,
  allNames,
  type Config,
  claimsRead,
  expiredCaWarning,
  findByAnyName,
  loadCa,
  type NamedCa,
  neededUntil,
} from "../../src/config/index.ts";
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
  /** The authority's present name, and then its former names. */
  readonly names: readonly string[];
  /** The keys of the ACME directory under the name that was asked for. Each name keeps its own accounts and bindings. */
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
  /** What authentication backends have fetched, by their own keys. */
  readonly #backendCaches: (key: string) => object;
  readonly #ready = new Map<string, ReadyAuthority>();
  readonly #signers = new Map<string, Ca>();
  readonly #neededUntil = new Map<string, number>();
  readonly #crls = new Map<string, CrlPublisher>();
  readonly #methods = new Map<string, ReadyMethod>();

  /** After a reload, the service takes over the `earlier` service's throttle and fetched keys. */
  constructor(config: Config, earlier?: Service) {
    this.config = config;
    this.throttle = new Throttle(config.file.throttle, earlier?.throttle);
    this.#backendCaches = earlier ? earlier.#backendCaches : memoize(() => ({}));
  }

  /** `name` may be a former name. Throws an HttpError of 404, or a ConfigError. */
  async authority(name: string, host: Host): Promise<ReadyAuthority> {
    const ready = this.#ready.get(name) ?? (await this.#prepare(name, host));
    ready.signer.assertCurrent();
    return ready;
  }

  /** `name` may be a former name. Throws an HttpError of 404, or a ConfigError. */
  async crl(name: string, host: Host): Promise<CrlPublisher> {
    const ca = findByAnyName(this.config.cas, name);
    if (!ca?.crl)
      throw new HttpError(404, "crl_off", `There is no CA named "${shorten(name)}" that has "crl" in its config`);
    if (!(await this.neededCas(host)).includes(ca))
      throw new HttpError(404, "crl_off", `The CA "${ca.name}" has expired, and so have all of its certificates`);
    const signer = await this.signer(ca, host);
    signer.assertCurrent();
    if (!this.#crls.has(ca.name)) this.#crls.set(ca.name, new CrlPublisher(signer, host.ledger(), ca.crl.valid_hours));
    return this.#crls.get(ca.name) as CrlPublisher;
  }

  /** Every CA of the config, except those that are retired and have expired. */
  async neededCas(host: Host): Promise<NamedCa[]> {
    const cas = [...this.config.cas.values()];
    for (const ca of cas)
      if (!this.#neededUntil.has(ca.name))
        this.#neededUntil.set(ca.name, await neededUntil(this.config, ca, host.secrets));
    return cas.filter(({ name }) => Date.now() <= (this.#neededUntil.get(name) as number));
  }

  /** A warning for each retired CA that has expired. */
  async expiredCaWarnings(host: Host): Promise<string[]> {
    const needed = await this.neededCas(host);
    const expired = [...this.config.cas.values()].filter((ca) => !needed.includes(ca));
    return expired.map((ca) => expiredCaWarning(ca, this.#neededUntil.get(ca.name) as number));
  }

  /** Each CA that is needed and loads, by its name. */
  async loadableCas(host: Host): Promise<Map<string, Ca>> {
    const loading = (await this.neededCas(host)).map(async (ca) => [ca.name, await this.signer(ca, host)] as const);
    return new Map(
      (await Promise.allSettled(loading)).flatMap((result) => (result.status === "fulfilled" ? [result.value] : [])),
    );
  }

  /** The ids of the CAs whose CRLs can be served. */
  async issuersWithCrl(host: Host): Promise<Set<string>> {
    const checks = [...(await this.loadableCas(host))].map(async ([name, signer]) => {
      if (!this.config.cas.get(name)?.crl) return [];
      signer.assertCurrent();
      await signer.checkKey();
      return signer.id;
    });
    return new Set(
      (await Promise.allSettled(checks)).flatMap((result) => (result.status === "fulfilled" ? result.value : [])),
    );
  }

  /** Does at start-up what a first request would. Whatever fails here is tried again, and reported, by that request. */
  async prepareAll(host: Host): Promise<void> {
    for (const name of this.config.authorities.keys()) await this.#prepare(name, host).catch(() => undefined);
  }

  /** Prepares everything, and returns each CA by its name. Throws a ConfigError, or a SignerError if a key does not sign. */
  async check(host: Host): Promise<Map<string, Ca>> {
    for (const name of this.config.authorities.keys()) await this.authority(name, host);
    for (const { name, crl } of await this.neededCas(host)) if (crl) await this.crl(name, host);
    const cas = await this.loadableCas(host);
    await Promise.all([...cas.values()].map((signer) => signer.checkKey()));
    return cas;
  }

  /** Throws a ConfigError. */
  async signer(ca: NamedCa, host: Host): Promise<Ca> {
    const loaded = this.#signers.get(ca.name) ?? (await loadCa(ca, host.secrets, host.signers));
    // Another request may have loaded it meanwhile.
    if (!this.#signers.has(ca.name)) this.#signers.set(ca.name, loaded);
    return this.#signers.get(ca.name) as Ca;
  }

  async #prepare(name: string, host: Host): Promise<ReadyAuthority> {
    const authority = findByAnyName(this.config.authorities, name);
    if (!authority)
      throw new HttpError(404, "unknown_authority", `There is no registration authority named "${shorten(name)}"`);
    const { ca, policy } = authority;
    const signer = await this.signer(ca, host);
    const methods = await Promise.all(
      authority.methods.map(async (method) => {
        if (!this.#methods.has(method.name))
          this.#methods.set(method.name, await openMethod(method, host, this.#backendCaches));
        return this.#methods.get(method.name) as ReadyMethod;
      }),
    );
    const { conf } = policy.parts;
    const ledger = authority.hasLedger ? host.ledger() : undefined;
    const ready = {
      ...authority,
      names: allNames(authority),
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
