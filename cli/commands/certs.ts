import { UsageError } from "../../node/system/index.ts";
import type { LedgerEntry } from "../../server/ledger/index.ts";
import { DAY, escapedJson, HOUR, listOf, printable } from "../../src/base/index.ts";
import { failedValidators } from "../../src/validator-api/index.ts";
import { entriesOf, type LedgerOptions, openLedger } from "../ledger/source.ts";
import { type CommonOptions, pickAuthorityName, readProjectFile } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { drained, print, printJson, table } from "../system/terminal.ts";

interface CertsOptions extends CommonOptions, LedgerOptions {
  readonly ra?: string;
  readonly name?: string;
  readonly serial?: string;
  readonly caller?: string;
  readonly expiresAfter?: string;
  readonly expiresBefore?: string;
  readonly refused?: boolean;
  readonly limit: string;
  readonly all?: boolean;
}

const UNITS: Readonly<Record<string, number>> = { m: 60_000, h: HOUR, d: DAY };

/** Turns `now` and spans such as `6h` into timestamps. Any other text is passed on for the ledger to parse. */
function timeOf(text: string | undefined): string | undefined {
  const [matched, count = "0", unit = "m"] = /^(?:now|(\d{1,5})([mhd]))$/.exec(text ?? "") ?? [];
  return matched ? new Date(Date.now() + Number(count) * (UNITS[unit] as number)).toISOString() : text;
}

/** How the certificate was asked for. */
function routeOf({ protocol, token_id, renewed_from }: LedgerEntry): string {
  if (renewed_from) return `${protocol === "est" ? "est " : ""}renewal of ${renewed_from}`;
  return token_id ? `token ${token_id}` : (protocol ?? "sign");
}

function cellsOf(entry: LedgerEntry): string[] {
  const { serial, not_after, decided_at, caller, address, names, report, revocation_reason } = entry;
  const time = (not_after ?? decided_at).replace(/\.\d+Z$/, "Z");
  return [
    time,
    serial ?? (report ? failedValidators(report).join(", ") : ""),
    caller,
    address ?? "",
    listOf(names, "and", 2),
    ...(serial ? [revocation_reason ?? ""] : []),
    routeOf(entry),
  ];
}

/**
 * Prints each entry on its own line as it arrives. The JSON is closed only after the last entry, so that an interrupted
 * backup does not parse.
 */
async function stream(entries: AsyncIterable<LedgerEntry>, heading: readonly string[] | undefined): Promise<void> {
  print(heading ? heading.join("\t") : '{"entries":[');
  let separator = "";
  for await (const entry of entries) {
    // The reader of standard output has exited, as `head` does.
    if (!process.stdout.writable) return;
    print(heading ? cellsOf(entry).map(printable).join("\t") : separator + escapedJson(entry));
    separator = ",";
    await drained();
  }
  if (!heading) print('],"more":false}');
}

export async function run(options: CertsOptions): Promise<number> {
  const { url, ra, name, serial, caller, refused } = options;
  if (!/^[1-9]\d*$/.test(options.limit)) throw new UsageError(`--limit takes a number from 1, not "${options.limit}"`);
  // A ledger may outlive an authority, so the name in --ra is not checked against the config.
  const authority =
    ra ??
    (url
      ? "default"
      : pickAuthorityName(Object.keys((await readProjectFile(options.config)).registration_authority), undefined));
  const search = {
    name,
    serial,
    caller,
    outcome: refused ? "refused" : "issued",
    expires_after: timeOf(options.expiresAfter),
    expires_before: timeOf(options.expiresBefore),
    archived: options.all ? "true" : undefined,
  };
  const found = entriesOf(await openLedger(options), authority, search);
  const heading = [
    ...(refused ? ["REFUSED", "BY"] : ["EXPIRES", "SERIAL"]),
    "CALLER",
    "ADDRESS",
    "NAMES",
    ...(refused ? [] : ["REVOKED"]),
    "HOW",
  ];
  if (options.all) {
    await stream(found, options.json ? undefined : heading);
    return Exit.pass;
  }
  const entries: LedgerEntry[] = [];
  let more = false;
  for await (const entry of found) {
    more = entries.length === Number(options.limit);
    if (more) break;
    entries.push(entry);
  }
  if (options.json) printJson({ entries, more });
  else if (entries.length === 0) print(`Nothing in the ledger of "${authority}" matches.`);
  else {
    // The last column is wide, so it is shown only where a token or a certificate was a credential.
    const end = entries.some(({ token_id, renewed_from }) => token_id ?? renewed_from) ? undefined : -1;
    const rows = entries.map((entry) => cellsOf(entry).slice(0, end));
    print(table(heading.slice(0, end), rows).join("\n"));
    if (more) print("There are more. Raise --limit, use --all, or narrow the search.");
  }
  return Exit.pass;
}
