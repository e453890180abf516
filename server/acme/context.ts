// One request to an authority's ACME directory.

import type { SecretHolder } from "../../src/authentication/index.ts";
import type { AcmeKeys } from "../../src/config/index.ts";
import { type Identity, rejection, type Throttle } from "../auth/index.ts";
import { type Exchange, HttpError } from "../http/index.ts";
import type { AcmeAccount, AcmeStore, Ledger } from "../ledger/index.ts";
import type { ReadyAuthority, Service } from "../pipeline/index.ts";
import type { AcmeProblem } from "./problem.ts";

export class AcmeContext {
  readonly exchange: Exchange;
  readonly authority: ReadyAuthority;
  readonly keys: AcmeKeys;
  readonly service: Service;
  readonly throttle: Throttle;
  readonly ledger: Ledger;
  readonly store: AcmeStore;
  readonly #root: string;

  /**
   * `name` is the authority's name in the URL, which may be a former name. `segments` is how many segments the route's own
   * path has. Throws an HttpError of 404 if ACME is off.
   */
  constructor(exchange: Exchange, authority: ReadyAuthority, name: string, service: Service, segments: number) {
    const { acme, ledger } = authority;
    if (!acme || !ledger) throw new HttpError(404, "acme_off", `The authority "${name}" has no "acme" in its config`);
    this.exchange = exchange;
    this.authority = authority;
    this.keys = acme;
    this.service = service;
    this.throttle = service.throttle;
    this.ledger = ledger;
    this.store = ledger.acme(name);
    this.#root = `${exchange.baseUrl(segments)}/acme/${encodeURIComponent(name)}`;
  }

  /** URLs are built from the request's own URL, so that a client stays on the host name that it chose. */
  url(resource: string, ...ids: (string | number)[]): string {
    return `${this.#root}/${resource}${ids.length > 0 ? `/${ids.join(".")}` : ""}`;
  }

  /** Every static user of this name as the config has it now, one for each method. */
  async usersNamed(username: string): Promise<(Identity & { holder: SecretHolder })[]> {
    const found = await Promise.all(
      this.authority.methods.map(async (method) => {
        const user = await method.findUser?.(username);
        return user ? [{ ...user, method: method.name }] : [];
      }),
    );
    return found.flat();
  }

  /** Undefined once the account's user is gone, or has another secret. */
  async identityOf({ caller, tag }: AcmeAccount): Promise<Identity | undefined> {
    for (const user of await this.usersNamed(caller))
      if ((await this.keys.accountTag(user.holder)) === tag) return user;
    return undefined;
  }

  reject(problem: AcmeProblem, user?: string): HttpError {
    return rejection(this.exchange, this.authority, problem, user);
  }
}
