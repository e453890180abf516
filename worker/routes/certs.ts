import { query, type Row, type RunQuery, SearchError, searchLedger, searchOf } from "../../ledger/index.ts";
import { authenticate } from "../auth/index.ts";
import { type Exchange, HttpError, unavailable } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";

export async function certs(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.env);
  const { caller } = await authenticate(exchange, authority, service.throttle);
  if (!caller.groups.some((group) => authority.adminGroups.includes(group))) {
    throw new HttpError(403, "forbidden", "Only callers in this authority's admin_groups may search its ledger");
  }
  const { ledger } = authority;
  if (!ledger) throw new HttpError(404, "ledger_off", 'There is no ledger: the config says "ledger": false');
  const run: RunQuery = (sql, values) =>
    query<Row>(ledger, sql, values).catch(() => {
      throw unavailable("ledger_unavailable", "The ledger could not be read. Try again");
    });
  try {
    return exchange.json(200, await searchLedger(run, name, searchOf(new URL(exchange.request.url).searchParams)));
  } catch (error) {
    throw error instanceof SearchError ? new HttpError(400, "bad_search", error.message) : error;
  }
}
