// An authority at a glance. Each query reads ranges of indexes, however large the ledger is.
import { HOUR } from "../../../src/base/index.ts";
import { type LedgerOverview, MAX_OVERVIEW_HOURS, type OverviewPeriod, type UnrenewedNames } from "../overview.ts";
import type { RunQuery } from "./connection.ts";

const MAX_REASONS = 10;
const MAX_LISTED = 100;
/** How many names are read from the certificates that expire soon, and from those that have just expired. */
const NAMES_READ = { expiring: 50_000, expired: 10_000 };

const OUTCOMES = `SELECT hour, total(iif(what = 'issued', count, 0)) AS issued, total(iif(what = 'refused', count, 0)) AS refused
FROM decision_counts WHERE authority = ? AND hour >= ? AND code = '' GROUP BY hour ORDER BY hour`;
const REASONS = `SELECT what AS validator, code, sum(count) AS count FROM decision_counts
WHERE authority = ? AND hour >= ? AND code != '' GROUP BY what, code ORDER BY 3 DESC, 1, 2 LIMIT ${MAX_REASONS}`;
const FIRST_HOUR = "SELECT min(hour) AS hour FROM decision_counts WHERE authority = ?";

/** A name is renewed if a later certificate of this authority has it, and is not revoked. */
function unrenewedStatement(kind: keyof typeof NAMES_READ): string {
  const order = kind === "expired" ? "DESC" : "ASC";
  return `WITH due AS MATERIALIZED (
  SELECT each.value AS name, d.expires_at, d.id, d.revoked_at
  FROM decisions d INDEXED BY decisions_by_expiry LEFT JOIN json_each(d.names) each
  WHERE d.authority = ?1 AND d.outcome = 'issued' AND d.expires_at > ?2 AND d.expires_at <= ?3
  ORDER BY d.expires_at ${order} LIMIT ${NAMES_READ[kind]}
), unrenewed AS MATERIALIZED (
  SELECT * FROM (SELECT name, max(expires_at) AS expires_at, id FROM due WHERE name IS NOT NULL AND revoked_at IS NULL GROUP BY name) latest
  WHERE NOT EXISTS (
    SELECT 1 FROM decision_names n CROSS JOIN decisions d ON d.id = n.id
    WHERE n.name = latest.name AND n.expires_at > latest.expires_at AND d.authority = ?1 AND d.outcome = 'issued' AND d.revoked_at IS NULL
  )
)
SELECT (SELECT count(*) FROM due) AS seen, (SELECT count(*) FROM unrenewed) AS count, (
  SELECT json_group_array(json_array(name, u.expires_at, serial, caller))
  FROM (SELECT * FROM unrenewed ORDER BY expires_at ${order}, name LIMIT ${MAX_LISTED}) u CROSS JOIN decisions d ON d.id = u.id
) AS listed`;
}

const timeOf = (milliseconds: number): string => new Date(milliseconds).toISOString();

async function unrenewed(
  run: RunQuery,
  kind: keyof typeof NAMES_READ,
  authority: string,
  from: number,
  to: number,
): Promise<UnrenewedNames> {
  const [{ seen, count, listed }] = (await run(unrenewedStatement(kind), [authority, from, to])) as [
    { seen: number; count: number; listed: string },
  ];
  const rows: [string, number, string, string][] = JSON.parse(listed);
  return {
    names: rows.map(([name, expiry, serial, caller]) => ({ name, not_after: timeOf(expiry), serial, caller })),
    count,
    complete: seen < NAMES_READ[kind],
  };
}

export async function overviewOf(
  run: RunQuery,
  authority: string,
  { now, hours, noticeHours }: OverviewPeriod,
): Promise<LedgerOverview> {
  const first = Math.floor(now / HOUR) - hours + 1;
  const notice = Math.round(noticeHours * HOUR);
  const [earliest] = await run<{ hour: number | null }>(FIRST_HOUR, [authority]);
  const [counts, reasons, expiring, expired] = await Promise.all([
    run<{ hour: number; issued: number; refused: number }>(OUTCOMES, [authority, first]),
    run<LedgerOverview["reasons"][number]>(REASONS, [authority, first]),
    unrenewed(run, "expiring", authority, now, now + notice),
    unrenewed(run, "expired", authority, now - notice, now),
  ]);
  return {
    since: timeOf(first * HOUR),
    counted_since: earliest?.hour == null ? null : timeOf(earliest.hour * HOUR),
    hours: counts.map(({ hour, ...outcomes }) => ({ start: timeOf(hour * HOUR), ...outcomes })),
    reasons,
    notice_hours: noticeHours,
    expiring,
    expired,
  };
}

export async function pruneCounts(run: RunQuery, now: number): Promise<void> {
  await run("DELETE FROM decision_counts WHERE hour < ?", [Math.floor(now / HOUR) - MAX_OVERVIEW_HOURS]);
}
