// Rows differ in size a thousandfold. So their sizes are read first, and then as many rows as fit.
import type { SqlValue } from "./database.ts";
import type { Row } from "./entry.ts";

/** Runs a statement: in D1 for the Worker, in the local ledger's file for the CLI. */
export type RunQuery = <Result>(sql: string, values: readonly SqlValue[]) => Promise<Result[]>;

export interface Outline {
  readonly id: number;
  readonly expires_at: number;
  readonly size: number;
}

/** About how many bytes the row `d` has. */
export const SIZE = `300 + ${["caller", "caller_groups", "claims", "names", "csr", "certificate", "report"].map((column) => `ifnull(octet_length(d.${column}), 0)`).join(" + ")}`;

/** The first ones that fit, and at least one. */
export function fitting<Item extends Pick<Outline, "size">>(items: readonly Item[], bytes: number): Item[] {
  let total = 0;
  return items.filter(({ size }, index) => {
    total += size;
    return index === 0 || total <= bytes;
  });
}

export function idsOf(rows: readonly Pick<Outline, "id">[]): string {
  return JSON.stringify(rows.map(({ id }) => id));
}

/** In the same order, less any that have since been pruned. */
export async function rowsOf(run: RunQuery, outlines: readonly Outline[]): Promise<Row[]> {
  if (outlines.length === 0) return [];
  const rows = await run<Row>("SELECT d.* FROM json_each(?) j CROSS JOIN decisions d ON d.id = j.value", [
    idsOf(outlines),
  ]);
  const byId = new Map(rows.map((row) => [row.id, row]));
  // SQLite gives the id of a pruned row to a later one.
  return outlines.flatMap(({ id, expires_at }) =>
    byId.get(id)?.expires_at === expires_at ? (byId.get(id) as Row) : [],
  );
}
