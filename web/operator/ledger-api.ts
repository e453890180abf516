import type {
  LedgerPage,
  NewToken,
  Overview,
  RevocationResult,
  Search,
  TokenEntry,
  TokenPage,
} from "../../server/ledger/index.ts";
import type { RevocationReason } from "../../src/issue/index.ts";
import { fetchJson, urlOf } from "../state/api.ts";
import type { Session } from "../state/use-session.ts";

export function fetchOverview({ authority, credentials }: Session, hours: string): Promise<Overview> {
  return fetchJson(`${urlOf("overview", authority)}?hours=${hours}`, credentials);
}

/** Searches the ledger. Empty search terms are left out of the query. */
export function fetchEntries({ authority, credentials }: Session, search: Search): Promise<LedgerPage> {
  const terms = Object.entries(search).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []));
  return fetchJson(`${urlOf("certs", authority)}?${new URLSearchParams(terms)}`, credentials);
}

export function postRevocation(
  { authority, credentials }: Session,
  serial: string,
  reason: RevocationReason,
  isDryRun: boolean,
): Promise<RevocationResult> {
  return fetchJson(
    urlOf("revoke", authority),
    credentials,
    new URLSearchParams({ serial, reason, dry_run: String(isDryRun) }),
  );
}

export function fetchTokens({ authority, credentials }: Session): Promise<TokenPage> {
  return fetchJson(urlOf("tokens", authority), credentials);
}

export function postToken(
  { authority, credentials }: Session,
  names: string,
  valid_minutes: string,
): Promise<NewToken> {
  return fetchJson(urlOf("tokens", authority), credentials, new URLSearchParams({ names, valid_minutes }));
}

export function cancelToken({ authority, credentials }: Session, id: string): Promise<TokenEntry> {
  return fetchJson(`${urlOf("tokens", authority)}/${id}/cancel`, credentials, new URLSearchParams());
}
