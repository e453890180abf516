// Rows differ in size a thousandfold. So their sizes are read first, and then as many rows as fit.

import type { Row } from "../entry.ts";
import type { RunQuery } from "./connection.ts";

export interface RowSize {
  readonly id: number;
  readonly expires_at: number;
  readonly size: number;
}

/** About how many bytes the row `d` has. */
export const SIZE = `300 + ${["caller", "caller_groups", "claims", "names", "csr", "certificate", "report"].map((column) => `ifnull(octet_length(d.${column}), 0)`).join(" + ")}`;

/** The leading items that together fit in `bytes`. The first item is always among them. */
export function fitting<Item extends Pick<RowSize, "size">>(items: readonly Item[], bytes: number): Item[] {
  let total = 0;
  return items.filter(({ size }, index) => {
    total += size;
    return index === 0 || total <= bytes;
  });
}

export function idsOf(rows: readonly Pick<RowSize, "id">[]): string {
  return JSON.stringify(rows.map(({ id }) => id));
}

/** Reads these rows whole, in the same order, and leaves out any that have since been pruned. */
export async function rowsOf(run: RunQuery, sizes: readonly RowSize[]): Promise<Row[]> {
  if (sizes.length === 0) return [];
  const rows = await run<Row>("SELECT d.* FROM json_each(?) j CROSS JOIN decisions d ON d.id = j.value", [
    idsOf(sizes),
  ]);
  const byId = new Map(rows.map((row) => [row.id, row]));
  // SQLite gives the id of a pruned row to a later row, so the expiry is compared too.
  return sizes.flatMap(({ id, expires_at }) => (byId.get(id)?.expires_at === expires_at ? (byId.get(id) as Row) : []));
}
