import { archiveOf, ledgerRunner, SearchError, searchLedger, searchOf, termsOf } from "../../ledger/index.ts";
import { isAdmin } from "../../src/config/index.ts";
import { authenticate } from "../auth/index.ts";
import { auditError, type Exchange, HttpError, unavailable } from "../http/index.ts";
import type { Service } from "../pipeline/index.ts";

export async function certs(exchange: Exchange, service: Service, name: string): Promise<Response> {
  const authority = await service.authority(name, exchange.env);
  const { caller } = await authenticate(exchange, authority, service.throttle);
  if (!isAdmin(authority, caller)) {
    throw new HttpError(403, "forbidden", "Only callers in this authority's admin_groups may search its ledger");
  }
  const { ledger } = authority;
  if (!ledger) throw new HttpError(404, "ledger_off", 'There is no ledger: the config says "ledger": false');
  try {
    const terms = termsOf(name, searchOf(new URL(exchange.request.url).searchParams));
    return exchange.json(200, await searchLedger(ledgerRunner(ledger), terms, archiveOf(exchange.env)));
  } catch (error) {
    if (error instanceof SearchError) throw new HttpError(400, "bad_search", error.message);
    auditError(exchange.connection, error);
    throw unavailable("ledger_unavailable", "The ledger could not be read. Try again");
  }
}
