// Where a state folder keeps the ledger.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";

function servedFile(state: string): string {
  return join(state, "ledger.sqlite");
}

/** The ledger that `kedge serve` began, and then the ledger that `kedge dev` began, where they exist. */
export function ledgerFiles(state: string): string[] {
  const folder = join(state, "ledger/d1/miniflare-D1DatabaseObject");
  const developed = existsSync(folder) ? readdirSync(folder).filter((name) => /^[0-9a-f]{64}\.sqlite$/.test(name)) : [];
  return [servedFile(state), ...developed.slice(0, 1).map((name) => join(folder, name))].filter(existsSync);
}

/** `kedge serve` continues a ledger that `kedge dev` began, so that no revocation is forgotten. */
export function ledgerToServe(state: string): string {
  return ledgerFiles(state)[0] ?? servedFile(state);
}

export function hasServedLedger(state: string): boolean {
  return existsSync(servedFile(state));
}
