import { UsageError } from "../../node/system/index.ts";
import type { NewToken, TokenEntry, TokenPage } from "../../server/ledger/index.ts";
import { listOf, printable } from "../../src/base/index.ts";
import { decodeToken } from "../../src/delegation/index.ts";
import { isSecureUrl } from "../../src/secrets/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { CsrRefusedError } from "../client/renew.ts";
import { reportingRefusal } from "../client/renewing-command.ts";
import { Server, ServerError, type ServerOptions } from "../client/server.ts";
import { CLIENT_FILE, readClientFile } from "../client/settings-file.ts";
import { Exit } from "../system/exit.ts";
import { print, printJson, printWarning, table } from "../system/terminal.ts";

interface TokenOptions extends ServerOptions {
  readonly ra?: string | undefined;
  readonly validMinutes?: string;
  readonly subject?: string;
  readonly tokenUrl?: string | undefined;
  readonly list?: boolean;
  readonly cancel?: string;
  readonly json?: boolean;
}

/** The file's secret is for the file's user at the file's URL, so it is not used with any other. */
function withClientFile(flags: TokenOptions): TokenOptions {
  if (flags.url !== undefined) return flags;
  const file = readClientFile();
  if (!file?.url) throw new UsageError(`Give --url, or run this in a folder that has a ${CLIENT_FILE} with "url"`);
  const isFileUser = !flags.tokenFile && (flags.user ?? file.user) === file.user;
  const credentials = isFileUser && { user: file.user, secretFile: file.secret_file };
  return { url: file.url, ra: file.ra, caFile: file.ca_file, tokenUrl: file.token_url, ...credentials, ...flags };
}

async function make(server: Server, ra: string, names: string[], options: TokenOptions): Promise<void> {
  const { validMinutes: valid_minutes, subject, tokenUrl: url = server.url } = options;
  const { ok, body } = await server.call("tokens", ra, { fields: { names, valid_minutes, subject, url } });
  if (!ok) {
    const refusal = new CsrRefusedError(server.parse<Report>(body, "results"));
    refusal.message = refusal.message.replace(/^.*/, "Refused: no token was made.");
    throw refusal;
  }
  const made = server.parse<NewToken>(body, "names");
  if (!(await decodeToken(String(made.token)))) throw new ServerError("The server's reply is not a token");
  if (options.json) printJson(made);
  else print(printable(made.token));
  if (options.tokenUrl && made.url !== new URL(url).href.replace(/\/+$/, ""))
    printWarning(`The token sends its host to ${made.url}, because that is the server's --public-url`);
  if (!made.renewable)
    printWarning(
      "The token's certificate will not be able to renew itself. The authority needs `renewal` in its config, with `max_days` for a caller from an identity provider",
    );
  if (process.stderr.isTTY && !options.json)
    process.stderr.write(
      `\n${printable(`It works once, until ${made.expires_at}, on a host that can reach ${made.url}. Run this there:`)}\n  KEDGE_TOKEN=… kedge enrol --key host.key --cert host.crt --watch\n`,
    );
}

async function list(server: Server, ra: string, { json }: TokenOptions): Promise<void> {
  const tokens: TokenEntry[] = [];
  let page: TokenPage | undefined;
  do {
    const query = page ? `cursor=${encodeURIComponent(page.next_cursor ?? "")}` : "";
    page = server.parse<TokenPage>((await server.call("tokens", ra, { query })).body, "tokens");
    tokens.push(...page.tokens);
  } while (page.next_cursor);
  const rows = tokens.map(({ id, expires_at, caller, names }) => [id, expires_at, caller, listOf(names, "and", 3)]);
  if (json) printJson({ tokens, own_only: page.own_only });
  else if (rows.length > 0) print(...table(["ID", "EXPIRES", "MAKER", "NAMES"], rows));
  else print(page.own_only ? "You have no unused tokens." : "There are no unused tokens.");
}

async function cancel(server: Server, ra: string, id: string, { json }: TokenOptions): Promise<void> {
  // Anything else may be the token itself, which must not go into a URL.
  if (!/^[0-9a-f]{32}$/.test(id)) throw new UsageError("--cancel takes a token's ID, as --list shows it");
  const { body } = await server.call("tokens", ra, { rest: `/${id}/cancel`, fields: {} });
  const cancelled = server.parse<TokenEntry>(body, "names");
  if (json) printJson(cancelled);
  else print(printable(`Cancelled the token for ${listOf(cancelled.names, "and", 3)}.`));
}

export async function run(names: string[], flags: TokenOptions): Promise<number> {
  if ([names.length > 0, flags.list, flags.cancel !== undefined].filter(Boolean).length !== 1)
    throw new UsageError("Give either the names for a new token, --list or --cancel");
  const options = withClientFile(flags);
  const { ra = "default", tokenUrl } = options;
  if (tokenUrl !== undefined && !isSecureUrl(tokenUrl))
    throw new UsageError("The token's URL must be https, or http on loopback, with no password in it");
  const server = new Server({ ...options, otherHostName: tokenUrl && new URL(tokenUrl).hostname });
  if (options.list) await list(server, ra, options);
  else if (options.cancel !== undefined) await cancel(server, ra, options.cancel, options);
  else await reportingRefusal(make(server, ra, names, options), options);
  return Exit.pass;
}
