// The Ledger in SQLite's dialect, for D1 and for a file.

import type { CrlEntry } from "../../../src/issue/index.ts";
import type { AcmeStore } from "../acme-store.ts";
import type { Archive } from "../archive.ts";
import type { Decision } from "../decision.ts";
import { type LedgerPage, type RecordedCertificate, type Row, recordedCertificateOf } from "../entry.ts";
import { GROUP_COMMIT_LIMITS, GroupCommit } from "../group-commit.ts";
import type { ClockHistory, CrlVersion, Issuance, Ledger, PruneResult, RecordRefusal } from "../ledger.ts";
import { LedgerError } from "../ledger-error.ts";
import type { LedgerOverview, OverviewPeriod } from "../overview.ts";
import type { Revocation, RevocationTarget, RevokedPage } from "../revocation.ts";
import type { SearchTerms } from "../search-terms.ts";
import type { TokenStore } from "../token-store.ts";
import { SqliteAcmeStore } from "./acme.ts";
import { noteClockReading } from "./clock.ts";
import type { RunQuery, SqliteConnection } from "./connection.ts";
import { crlEntries, crlVersion, reissueCrls } from "./crl.ts";
import {
  type EncodedRow,
  encodeDecision,
  insertRows,
  insertUnconditionally,
  isKeyBlocked,
  quotaOpensAt,
  whyLeftOut,
} from "./insert.ts";
import { type IssuanceRow, issuanceOf, liveIssuancesStatement } from "./issuances.ts";
import { overviewOf } from "./overview.ts";
import { prune } from "./prune.ts";
import { lookUpAll, type Queries, resilient } from "./query.ts";
import { revokeCertificates } from "./revoke.ts";
import { searchLedger } from "./search.ts";
import { SqliteTokenStore } from "./tokens.ts";
import { trialWrite } from "./trial-write.ts";

export class SqliteLedger implements Ledger {
  readonly #connection: SqliteConnection;
  readonly #queries: Queries;
  readonly #groupCommit: GroupCommit<EncodedRow, boolean> | undefined;
  /** Every renewal reads a certificate, so these reads share a statement as the writes do. A read joins only a later batch. */
  readonly #certificateReads = new GroupCommit<{ json: string }, Row | undefined>((serials) =>
    this.#readCertificates(serials),
  );
  #hasFailedWrite = false;
  #hasSeenRevocationTables = false;

  /** With `groupCommit` false, each decision is written by a statement of its own. */
  constructor(connection: SqliteConnection, groupCommit: typeof GROUP_COMMIT_LIMITS | false = GROUP_COMMIT_LIMITS) {
    const run = resilient(connection, connection.query);
    const write: RunQuery = (sql, values) => this.#watch(run(sql, values));
    this.#connection = connection;
    this.#queries = { write, read: resilient(connection, connection.slowRead ?? connection.query) };
    this.#groupCommit = groupCommit ? new GroupCommit((rows) => insertRows(write, rows), groupCommit) : undefined;
  }

  /** Remembers a failure for `checkHealth`. */
  #watch<Result>(write: Promise<Result>): Promise<Result> {
    return write.catch((error: unknown) => {
      this.#hasFailedWrite = true;
      throw error;
    });
  }

  async record(decision: Decision): Promise<RecordRefusal | undefined> {
    const { write } = this.#queries;
    const row = encodeDecision(decision);
    const isWritten = this.#groupCommit
      ? await this.#watch(this.#groupCommit.write(row))
      : (await insertRows(write, [row]))[0];
    return isWritten ? undefined : await whyLeftOut(write, row);
  }

  recover(decision: Decision): Promise<void> {
    return insertUnconditionally(this.#queries.write, encodeDecision(decision));
  }

  quotaOpensAt(authority: string, caller: string, limit: number): Promise<number> {
    return quotaOpensAt(this.#connection, authority, caller, limit);
  }

  isKeyBlocked(keyId: string, caller: string): Promise<boolean> {
    return isKeyBlocked(this.#connection, keyId, caller);
  }

  revoke(target: RevocationTarget, revocation: Revocation): AsyncIterable<RevokedPage> {
    return revokeCertificates(this.#queries, target, revocation);
  }

  async crlVersion(issuer: string): Promise<CrlVersion> {
    const version = await crlVersion(this.#connection, issuer);
    if (!version && this.#hasSeenRevocationTables) throw new LedgerError("the ledger has lost its tables");
    this.#hasSeenRevocationTables = version !== undefined;
    return version ?? { changedAt: 0, changes: 0 };
  }

  crlEntries(issuer: string, version: CrlVersion, expiresAfter: number): AsyncIterable<readonly CrlEntry[]> {
    return crlEntries(this.#connection, issuer, version, expiresAfter);
  }

  reissueCrls(now: number): Promise<void> {
    return reissueCrls(this.#queries.write, now);
  }

  async liveIssuances(now: number): Promise<Issuance[]> {
    return (await this.#queries.read<IssuanceRow>(liveIssuancesStatement(now), [])).map(issuanceOf);
  }

  noteClockReading(now: number, hoursKept: number): Promise<ClockHistory> {
    return noteClockReading(this.#queries.write, now, hoursKept);
  }

  async #readCertificates(serials: readonly { json: string }[]): Promise<(Row | undefined)[]> {
    const sql = "SELECT * FROM decisions WHERE serial IN (SELECT value FROM json_each(?))";
    const rows = await lookUpAll<Row>(this.#connection, sql, [`[${serials.map(({ json }) => json)}]`]);
    const found = new Map(rows.map((row) => [JSON.stringify(row.serial), row]));
    return serials.map(({ json }) => found.get(json));
  }

  async findCertificate(serial: string): Promise<RecordedCertificate | undefined> {
    const row = await this.#certificateReads.write({ json: JSON.stringify(serial) });
    return row && recordedCertificateOf(row);
  }

  search(terms: SearchTerms, archive?: Archive): Promise<LedgerPage> {
    return searchLedger(this.#queries.read, terms, archive);
  }

  overview(authorities: readonly string[], period: OverviewPeriod): Promise<LedgerOverview> {
    return overviewOf(this.#queries.read, authorities, period);
  }

  prune(now: number, cutoff: number, archive?: Archive): Promise<PruneResult> {
    return prune(this.#queries, now, cutoff, archive);
  }

  /** A stranger may ask for this, so a write is tried only after another write has failed. */
  async checkHealth(): Promise<void> {
    if (this.#hasFailedWrite) {
      await trialWrite(this.#connection);
      this.#hasFailedWrite = false;
    } else await this.#connection.query("SELECT 1", []);
  }

  acme(authority: string): AcmeStore {
    return new SqliteAcmeStore(this.#connection, this.#queries.write, authority);
  }

  tokens(authorities: readonly string[]): TokenStore {
    return new SqliteTokenStore(this.#connection, this.#queries, authorities);
  }
}
