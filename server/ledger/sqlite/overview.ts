// An authority at a glance. Each query reads ranges of indexes, however large the ledger is.
import { HOUR } from "../../../src/base/index.ts";
import type { LedgerOverview, OverviewPeriod, UnrenewedNames } from "../overview.ts";
import { placeholders, type RunQuery } from "./connection.ts";

const MAX_REASONS = 10;
const MAX_LISTED = 100;
/** How many names are read from the certificates that expire soon, and from those that have just expired. */
const NAMES_READ = { expiring: 50_000, expired: 10_000 };

// A statement reads this many names, so that it holds up signing only briefly where reads and writes take turns.
const NAMES_PER_SLICE = 1000;

const timeOf = (milliseconds: number): string => new Date(milliseconds).toISOString();

/** A name is renewed if a later certificate of the authority has it, and is not revoked. */
function sliceStatement(authorities: readonly string[], order: "ASC" | "DESC"): string {
  const isOwn = `d.authority IN (${placeholders(authorities)}) AND d.outcome = 'issued'`;
  const [beyond, reverse] = order === "ASC" ? [">", "DESC"] : ["<", "ASC"];
  return `WITH due AS MATERIALIZED (
  SELECT each.value AS name, ifnull(each.key, 0) AS place, d.expires_at, d.id, d.revoked_at, d.serial, d.caller
  FROM decisions d INDEXED BY decisions_by_expiry LEFT JOIN json_each(d.names) each
  WHERE ${isOwn} AND d.expires_at BETWEEN ? AND ?
    AND ((d.expires_at, d.id) ${beyond} (?, ?) OR (d.id = ? AND each.key > ?))
  ORDER BY d.expires_at ${order}, d.id ${order} LIMIT ${NAMES_PER_SLICE}
), unrenewed AS MATERIALIZED (
  SELECT * FROM due WHERE name IS NOT NULL AND revoked_at IS NULL AND NOT EXISTS (
    SELECT 1 FROM decision_names n CROSS JOIN decisions d ON d.id = n.id
    WHERE n.name = due.name AND (n.expires_at, n.id) > (due.expires_at, due.id) AND ${isOwn} AND d.revoked_at IS NULL
  )
)
SELECT (SELECT count(*) FROM due) AS seen, (SELECT count(*) FROM unrenewed) AS count,
  (SELECT json_array(expires_at, id, place) FROM due ORDER BY expires_at ${reverse}, id ${reverse}, place DESC LIMIT 1) AS last,
  (SELECT json_group_array(json_array(name, expires_at, serial, caller))
    FROM (SELECT * FROM unrenewed ORDER BY expires_at ${order}, name LIMIT ${MAX_LISTED})) AS listed`;
}

/** The names whose last certificate expires after `from` and no later than `to`. */
async function unrenewed(
  read: RunQuery,
  kind: keyof typeof NAMES_READ,
  authorities: readonly string[],
  from: number,
  to: number,
): Promise<UnrenewedNames> {
  const isBackwards = kind === "expired";
  const statement = sliceStatement(authorities, isBackwards ? "DESC" : "ASC");
  const listed: [name: string, expiry: number, serial: string, caller: string][] = [];
  let [expiry, id, place] = isBackwards ? [to + 1, 0, 0] : [from, 0, 0];
  let [count, complete] = [0, false];
  for (let seen = 0; seen < NAMES_READ[kind] && !complete; seen += NAMES_PER_SLICE) {
    const range = isBackwards ? [from + 1, Math.min(to, expiry)] : [Math.max(from + 1, expiry), to];
    const [slice] = (await read(statement, [...authorities, ...range, expiry, id, id, place, ...authorities])) as [
      { seen: number; count: number; last: string | null; listed: string },
    ];
    count += slice.count;
    listed.push(...JSON.parse(slice.listed));
    complete = slice.seen < NAMES_PER_SLICE;
    if (slice.last) [expiry, id, place] = JSON.parse(slice.last);
  }
  listed.sort((one, other) => (one[1] - other[1]) * (isBackwards ? -1 : 1) || (one[0] < other[0] ? -1 : 1));
  const names = listed
    .slice(0, MAX_LISTED)
    .map(([name, at, serial, caller]) => ({ name, not_after: timeOf(at), serial, caller }));
  return { names, count, complete };
}

export async function overviewOf(
  read: RunQuery,
  authorities: readonly string[],
  { now, hours, noticeHours }: OverviewPeriod,
): Promise<LedgerOverview> {
  const last = Math.floor(now / HOUR);
  const first = last - hours + 1;
  const notice = Math.round(noticeHours * HOUR);
  const ownCounts = `decision_counts WHERE authority IN (${placeholders(authorities)})`;
  const inPeriod = [...authorities, first, last];
  const [earliest] = await read<{ hour: number | null }>(`SELECT min(hour) AS hour FROM ${ownCounts}`, authorities);
  const counts = await read<{ hour: number; issued: number; refused: number }>(
    `SELECT hour, total(iif(what = 'issued', count, 0)) AS issued, total(iif(what = 'refused', count, 0)) AS refused
    FROM ${ownCounts} AND hour BETWEEN ? AND ? AND code = '' GROUP BY hour ORDER BY hour`,
    inPeriod,
  );
  const reasons = await read<LedgerOverview["reasons"][number]>(
    `SELECT what AS validator, code, sum(count) AS count FROM ${ownCounts} AND hour BETWEEN ? AND ? AND code != ''
    GROUP BY what, code ORDER BY 3 DESC, 1, 2 LIMIT ${MAX_REASONS}`,
    inPeriod,
  );
  return {
    since: timeOf(first * HOUR),
    counted_since: earliest?.hour == null ? null : timeOf(earliest.hour * HOUR),
    hours: counts.map(({ hour, ...outcomes }) => ({ start: timeOf(hour * HOUR), ...outcomes })),
    reasons,
    notice_hours: noticeHours,
    expiring: await unrenewed(read, "expiring", authorities, now, now + notice),
    expired: await unrenewed(read, "expired", authorities, now - notice, now),
  };
}
