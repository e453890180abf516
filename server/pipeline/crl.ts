// A CA's current CRL. Each request reads one row, and it is signed again only after a revocation, and once an hour.
//
// Its contents follow from the ledger and the hour alone. So every server makes the same CRL under the same number,
// and none has to write.

import { type Binary, HOUR, toBytes, toPem } from "../../src/base/index.ts";
import { BACKDATE_MILLISECONDS, type Ca, encodeCrlEntries } from "../../src/issue/index.ts";
import { ledgerUnavailable, type TracedConnection } from "../http/index.ts";
import type { CrlVersion, Ledger } from "../ledger/index.ts";

// As long as an outage that certificates of the default validity survive, since they are renewed with a third left.
const VALIDITY = 8 * HOUR;
// RFC 5280 section 3.3: an entry stays for one scheduled CRL beyond its expiry. The ledger keeps a row for a day at least.
const LISTED_AFTER_EXPIRY = 12 * HOUR;
/** A failed attempt, or one whose request has gone, keeps others from trying for this long. */
const PAUSE = { failed: 1000, lost: 20_000 };
const POLL_MILLISECONDS = 20;

class Crl {
  /** The same for the same contents. */
  readonly tag: string;
  readonly der: Uint8Array;
  #pem: string | undefined;

  constructor(tag: string, der: Binary) {
    this.tag = tag;
    this.der = toBytes(der);
  }

  get pem(): string {
    this.#pem ??= toPem("X509 CRL", this.der);
    return this.#pem;
  }
}

export class CrlPublisher {
  readonly #ca: Ca;
  readonly #ledger: Ledger;
  #latest: { readonly crl: Crl; readonly state: CrlVersion; readonly issuedAt: number } | undefined;
  #attempt: { readonly until: number; readonly error?: unknown } | undefined;

  constructor(ca: Ca, ledger: Ledger) {
    this.#ca = ca;
    this.#ledger = ledger;
  }

  /** Throws an HttpError of 503. It never gives a list that may lack a revocation. */
  async current(connection: TracedConnection): Promise<Crl> {
    const asked = Date.now();
    const state = await this.#ledger
      .crlVersion(this.#ca.id)
      .catch((error: unknown) => this.#unreadable(connection, error));
    const issuedAt = Math.max(asked - (asked % HOUR), state.changedAt);
    const stale = this.#latest;
    // Timers, since a promise belongs to the request that made it.
    for (;;) {
      const latest = this.#latest;
      // One that was kept from before a restore of the ledger has more changes too, so only a fresh one may be ahead.
      const isAhead = latest && latest !== stale && latest.state.changes >= state.changes;
      if (latest && (isAhead || latest.state.changes === state.changes) && latest.issuedAt >= issuedAt)
        return latest.crl;
      if (!this.#attempt || Date.now() > this.#attempt.until) break;
      if (this.#attempt.error) throw this.#attempt.error;
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    }
    const making = this.#make(connection, state, issuedAt);
    connection.host.keepAlive(making);
    return await making;
  }

  #unreadable(connection: TracedConnection, error: unknown): never {
    throw ledgerUnavailable(connection, error, "The ledger could not be read, so there is no CRL to trust. Try again");
  }

  async #entries(version: CrlVersion, issuedAt: number): Promise<Binary> {
    let entries = "";
    for await (const page of this.#ledger.crlEntries(this.#ca.id, version, issuedAt - LISTED_AFTER_EXPIRY))
      entries += encodeCrlEntries(
        page.map((entry) => ({ ...entry, revokedAt: entry.revokedAt - BACKDATE_MILLISECONDS })),
      );
    return entries;
  }

  async #make(connection: TracedConnection, state: CrlVersion, issuedAt: number): Promise<Crl> {
    this.#attempt = { until: Date.now() + PAUSE.lost };
    this.#latest = undefined;
    try {
      const entries = await this.#entries(state, issuedAt).catch((error: unknown) =>
        this.#unreadable(connection, error),
      );
      const number = issuedAt + state.changes;
      const validity = { thisUpdate: issuedAt - BACKDATE_MILLISECONDS, nextUpdate: issuedAt + VALIDITY };
      const crl = new Crl(`${this.#ca.id}-${number}`, await this.#ca.signCrl({ number, entries, ...validity }));
      this.#latest = { crl, state, issuedAt };
      this.#attempt = undefined;
      return crl;
    } catch (error) {
      this.#attempt = { until: Date.now() + PAUSE.failed, error };
      throw error;
    }
  }
}
