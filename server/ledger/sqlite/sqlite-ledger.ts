// The Ledger in SQLite's dialect, for D1 and for a file.

import type { CrlEntry } from "../../../src/issue/index.ts";
import type { AcmeStore } from "../acme-store.ts";
import type { Archive } from "../archive.ts";
import { type Decision, rowOf } from "../decision.ts";
import type { LedgerPage, Row } from "../entry.ts";
import { GROUP_COMMIT_LIMITS, GroupCommit } from "../group-commit.ts";
import type { CrlVersion, Ledger, PruneResult, RecordedCertificate, RecordRefusal } from "../ledger.ts";
import { LedgerError } from "../ledger-error.ts";
import type { LedgerOverview, OverviewPeriod } from "../overview.ts";
import type { Revocation, RevocationTarget, RevokedPage } from "../revocation.ts";
import type { SearchTerms } from "../search-terms.ts";
import { pruneAcme, SqliteAcmeStore } from "./acme.ts";
import type { RunQuery, SqliteConnection } from "./connection.ts";
import { crlEntries, crlVersion } from "./crl.ts";
import { type EncodedRow, encodeRow, insertRows, quotaOpensAt, tryWrite, whyLeftOut } from "./insert.ts";
import { overviewOf, pruneCounts } from "./overview.ts";
import { pruneDecisions } from "./prune.ts";
import { lookUp, retryingQueries } from "./query.ts";
import { revokeCertificates } from "./revoke.ts";
import { searchLedger } from "./search.ts";

export class SqliteLedger implements Ledger {
  readonly #connection: SqliteConnection;
  readonly #run: RunQuery;
  readonly #groupCommit: GroupCommit<EncodedRow, boolean> | undefined;
  #hasFailedWrite = false;
  #hasSeenRevocationTables = false;

  /** With `groupCommit` false, each decision is written by a statement of its own. */
  constructor(connection: SqliteConnection, groupCommit: typeof GROUP_COMMIT_LIMITS | false = GROUP_COMMIT_LIMITS) {
    this.#connection = connection;
    this.#run = retryingQueries(connection);
    this.#groupCommit = groupCommit ? new GroupCommit((rows) => insertRows(this.#run, rows), groupCommit) : undefined;
  }

  async record(decision: Decision): Promise<RecordRefusal | undefined> {
    const row = encodeRow(rowOf(decision), decision.limit);
    try {
      const isWritten = this.#groupCommit
        ? await this.#groupCommit.write(row)
        : (await insertRows(this.#run, [row]))[0];
      return isWritten ? undefined : await whyLeftOut(this.#run, row);
    } catch (error) {
      this.#hasFailedWrite = true;
      throw error;
    }
  }

  quotaOpensAt(authority: string, caller: string, limit: number): Promise<number> {
    return quotaOpensAt(this.#connection, authority, caller, limit);
  }

  async isKeyBlocked(keyId: string): Promise<boolean> {
    return (await lookUp(this.#connection, "SELECT 1 FROM blocked_keys WHERE key_id = ?", [keyId])) !== undefined;
  }

  revoke(target: RevocationTarget, revocation: Revocation): AsyncIterable<RevokedPage> {
    return revokeCertificates(this.#run, target, revocation);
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

  async findCertificate(authority: string, serial: string): Promise<RecordedCertificate | undefined> {
    const sql = "SELECT * FROM decisions INDEXED BY decisions_by_serial WHERE serial = ? AND authority = ?";
    const row = await lookUp<Row>(this.#connection, sql, [serial, authority]);
    return row && { caller: row.caller, pem: row.certificate as string, revokedAt: row.revoked_at ?? undefined };
  }

  search(terms: SearchTerms, archive?: Archive): Promise<LedgerPage> {
    return searchLedger(this.#run, terms, archive);
  }

  overview(authority: string, period: OverviewPeriod): Promise<LedgerOverview> {
    return overviewOf(this.#run, authority, period);
  }

  async prune(now: number, cutoff: number, archive?: Archive): Promise<PruneResult> {
    await pruneAcme(this.#connection, now);
    await pruneCounts(this.#run, now);
    return await pruneDecisions(this.#run, cutoff, archive);
  }

  /** A stranger may ask for this, so a write is tried only while the last write has failed. */
  async checkHealth(): Promise<void> {
    await (this.#hasFailedWrite ? tryWrite(this.#connection) : this.#connection.query("SELECT 1", []));
    this.#hasFailedWrite = false;
  }

  acme(authority: string): AcmeStore {
    return new SqliteAcmeStore(this.#connection, authority);
  }
}
