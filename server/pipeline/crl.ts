// A CA's current CRL. Each request reads its version from the ledger, and the CRL is signed again only after a revocation
// and once an hour.
//
// Its contents follow from the ledger and the hour alone. So every server makes the same CRL under the same number,
// and no server has to write.

import { type Binary, HOUR, MINUTE, monotonicNow, toBytes, toPem } from "../../src/base/index.ts";
import { type Ca, encodeCrlEntries } from "../../src/issue/index.ts";
import { ledgerUnavailable, type TracedConnection } from "../http/index.ts";
import type { CrlVersion, Ledger } from "../ledger/index.ts";

// RFC 5280 section 3.3: an entry stays for one scheduled CRL beyond its expiry. The ledger keeps a row for a day at least.
const LISTED_AFTER_EXPIRY = 12 * HOUR;
/** A time in the ledger that is further ahead than this was written under a wrong clock. */
const MAX_CLOCK_SKEW = MINUTE / 2;
/** For how many milliseconds other requests do not try again, after an attempt failed or while it has not ended. */
const PAUSE = { failed: 1000, unfinished: 20_000 };
const POLL_MILLISECONDS = 20;
const MAX_READS = 3;

class Crl {
  /** Two CRLs with the same contents have the same tag. */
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

interface SignedCrl {
  readonly crl: Crl;
  readonly version: CrlVersion;
  readonly issuedAt: number;
}

function startOfHour(time: number): number {
  return time - (time % HOUR);
}

/** A CRL is never dated in the future, whatever a wrong clock has left in the ledger. */
function issueTime({ changedAt }: CrlVersion, now: number): number {
  return changedAt > now + MAX_CLOCK_SKEW ? now : Math.max(startOfHour(now), changedAt);
}

/** The time outweighs the count, so that the number still rises after a restore has lowered the count. */
function crlNumber(issuedAt: number, { changes }: CrlVersion): number {
  return issuedAt * 1000 + changes;
}

function isSameVersion(one: CrlVersion, other: CrlVersion): boolean {
  return one.changes === other.changes && one.changedAt === other.changedAt;
}

export class CrlPublisher {
  readonly #ca: Ca;
  readonly #ledger: Ledger;
  readonly #validity: number;
  readonly #backdate: number;
  #latest: SignedCrl | undefined;
  #attempt: { readonly until: number; readonly error?: unknown } | undefined;

  constructor(ca: Ca, ledger: Ledger, validHours: number) {
    this.#ca = ca;
    this.#ledger = ledger;
    this.#validity = validHours * HOUR;
    // A device whose clock is slow enough to need backdated certificates would refuse a CRL that was not backdated too.
    this.#backdate = Math.max(MINUTE, ca.backdateSeconds * 1000);
  }

  /** Throws an HttpError of 503. It never gives a CRL that may lack a revocation. */
  async current(connection: TracedConnection): Promise<Crl> {
    const version = await this.#reading(connection, this.#ledger.crlVersion(this.#ca.id));
    const cachedBefore = this.#latest;
    // This polls, because in a Worker a request cannot await a promise that another request made.
    for (;;) {
      const latest = this.#latest;
      if (latest && this.#isOfThisHour(latest)) {
        // A CRL from before a restore of the ledger has more changes too, so only one that was just signed may be ahead.
        const isAhead = latest !== cachedBefore && latest.version.changes > version.changes;
        if (isAhead || isSameVersion(latest.version, version)) return latest.crl;
      }
      if (!this.#attempt || monotonicNow() > this.#attempt.until) break;
      if (this.#attempt.error) throw this.#attempt.error;
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    }
    const signing = this.#sign(connection, version);
    connection.host.keepAlive(signing);
    return await signing;
  }

  #isOfThisHour({ issuedAt }: SignedCrl): boolean {
    const now = Date.now();
    return issuedAt >= startOfHour(now) && issuedAt <= now + MAX_CLOCK_SKEW;
  }

  #reading<Result>(connection: TracedConnection, read: Promise<Result>): Promise<Result> {
    return read.catch((error: unknown) => {
      throw ledgerUnavailable(
        connection,
        error,
        "The ledger could not be read, so there is no CRL to trust. Try again",
      );
    });
  }

  /** If a revocation comes in meanwhile, the entries are read again, so that they match the version exactly. */
  async #read(version: CrlVersion, reads = 1): Promise<{ entries: Binary; version: CrlVersion; issuedAt: number }> {
    const issuedAt = issueTime(version, Date.now());
    let entries = "";
    for await (const page of this.#ledger.crlEntries(this.#ca.id, version, issuedAt - LISTED_AFTER_EXPIRY)) {
      // Some clients ignore an entry whose date they have not reached.
      const dated = page.map((entry) => ({
        ...entry,
        revokedAt: Math.min(entry.revokedAt, issuedAt) - this.#backdate,
      }));
      entries += encodeCrlEntries(dated);
    }
    const since = reads < MAX_READS ? await this.#ledger.crlVersion(this.#ca.id) : version;
    return isSameVersion(since, version) ? { entries, version, issuedAt } : await this.#read(since, reads + 1);
  }

  async #sign(connection: TracedConnection, asked: CrlVersion): Promise<Crl> {
    this.#attempt = { until: monotonicNow() + PAUSE.unfinished };
    this.#latest = undefined;
    try {
      const { entries, version, issuedAt } = await this.#reading(connection, this.#read(asked));
      const number = crlNumber(issuedAt, version);
      const validity = { thisUpdate: issuedAt - this.#backdate, nextUpdate: issuedAt + this.#validity };
      const crl = new Crl(`${this.#ca.id}-${number}`, await this.#ca.signCrl({ number, entries, ...validity }));
      this.#latest = { crl, version, issuedAt };
      this.#attempt = undefined;
      return crl;
    } catch (error) {
      this.#attempt = { until: monotonicNow() + PAUSE.failed, error };
      throw error;
    }
  }
}
