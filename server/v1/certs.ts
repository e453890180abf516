// The routes that read the ledger, for `admin_groups`.

import { isAdmin } from "../../src/config/index.ts";
import { expiryWarning } from "../../src/issue/index.ts";
import { authenticate } from "../auth/index.ts";
import { type Exchange, HttpError, ledgerUnavailable } from "../http/index.ts";
import { type Ledger, MAX_OVERVIEW_HOURS, type Overview, SearchError, searchOf, termsOf } from "../ledger/index.ts";
import type { ReadyAuthority, Service } from "../pipeline/index.ts";

// Clients renew when about a third of the validity is left, so a certificate with only a fifth left is overdue.
const NOTICE_DIVISOR = 5;

type Reading = (ledger: Ledger, authority: ReadyAuthority, parameters: URLSearchParams) => Promise<object>;

async function readLedger(exchange: Exchange, service: Service, name: string, reading: Reading): Promise<Response> {
  const authority = await service.authority(name, exchange.host);
  const { caller } = await authenticate(exchange, authority, service.throttle);
  if (!isAdmin(authority, caller)) {
    throw new HttpError(403, "forbidden", "Only callers in this authority's admin_groups may search its ledger");
  }
  const { ledger } = authority;
  if (!ledger) throw new HttpError(404, "ledger_off", 'There is no ledger: the config says "ledger": false');
  try {
    return exchange.json(200, await reading(ledger, authority, new URL(exchange.request.url).searchParams));
  } catch (error) {
    if (error instanceof SearchError) throw new HttpError(400, "bad_search", error.message);
    throw ledgerUnavailable(exchange.connection, error, "The ledger could not be read. Try again");
  }
}

export function certs(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return readLedger(exchange, service, name, (ledger, { names }, parameters) =>
    ledger.search(termsOf(names, searchOf(parameters)), exchange.host.archive()),
  );
}

export function overview(exchange: Exchange, service: Service, name: string): Promise<Response> {
  return readLedger(
    exchange,
    service,
    name,
    async (ledger, { ca, names, signer, validHours }, parameters): Promise<Overview> => {
      const hours = Number(parameters.get("hours") ?? 24);
      if (
        !Number.isInteger(hours) ||
        hours < 1 ||
        hours > MAX_OVERVIEW_HOURS ||
        [...parameters.keys()].join() !== (parameters.has("hours") ? "hours" : "")
      )
        throw new SearchError(`The one parameter is hours, from 1 to ${MAX_OVERVIEW_HOURS}`);
      const now = Date.now();
      const { subject, not_after } = signer.issuer;
      return {
        now: new Date(now).toISOString(),
        ca: {
          subject,
          not_after,
          expiring: expiryWarning(signer.issuer, validHours, now) !== undefined,
          crl: ca.crl !== undefined,
        },
        ...(await ledger.overview(names, { now, hours, noticeHours: validHours / NOTICE_DIVISOR })),
      };
    },
  );
}
