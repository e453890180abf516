import { type CsrSpec, exampleCsr, opensslCommand, shellQuote } from "../../src/analysis/advice/index.ts";
import { printable } from "../../src/base/index.ts";
import { type Authority, type Config, type StaticUser, staticUsers, tokenMethods } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import type { Issuer } from "../../src/kit/index.ts";
import { connectionFrom } from "../project/caller.ts";
import { shownPath } from "../system/files.ts";
import { indent } from "../system/terminal.ts";

/** curl's arguments for a user, or else a token. A secret is read from its file or variable, and never printed. */
function credentialArguments(
  [user, account]: Partial<[string, StaticUser]>,
  secretFiles: ReadonlyMap<string, string>,
): string {
  if (user === undefined) return '-H "Authorization: Bearer $TOKEN"';
  const variable = typeof account?.secret === "object" ? account.secret.env : "SECRET";
  const file = secretFiles.get(variable);
  const secret = file ? `-F ${shellQuote(`secret=<${file}`)}` : `--form-string "secret=$${variable}"`;
  return `${/^\w/.test(user) && !user.includes(";") ? "-F" : "--form-string"} ${shellQuote(`user=${printable(user)}`)} ${secret}`;
}

const MOST_USERS_TRIED = 20;

/** A CSR that passes from loopback, and the user for whom it does. For a token, one that passes whoever holds it. */
async function firstTry(
  authority: Authority,
  issuer: Issuer | undefined,
): Promise<{ spec: CsrSpec; user: [string, StaticUser] | [] } | undefined> {
  const { policy } = authority;
  const options = { issuer, connection: connectionFrom("127.0.0.1") };
  for (const user of staticUsers(authority).slice(0, MOST_USERS_TRIED)) {
    const spec = await exampleCsr(policy, {
      ...options,
      caller: { username: user[0], groups: user[1].groups, claims: {} },
    });
    if (spec) return { spec, user };
  }
  const needsCaller = policy.parts.steps.some(({ definition }) => definition?.needs.includes("caller"));
  const spec = tokenMethods(authority).length > 0 && !needsCaller ? await exampleCsr(policy, options) : undefined;
  return spec && { spec, user: [] };
}

/** What `kedge dev` prints once it is up: commands that get a first certificate. */
export async function firstSteps(
  config: Config,
  signers: ReadonlyMap<string, Signer>,
  secretFiles: ReadonlyMap<string, string>,
  url: string,
): Promise<string[]> {
  const authority = config.authorities.get("default") ?? ([...config.authorities.values()][0] as Authority);
  const caFile = secretFiles.get("KEDGE_CA_CERT");
  const lines = caFile ? [`It signs with a development CA, ${shownPath(caFile)}.`] : [];
  const first = await firstTry(authority, signers.get(authority.ca.name)?.issuer);
  if (!first)
    return [
      ...lines,
      "Open that address to check a CSR in the browser. No sample is shown, as none is sure to pass from here.",
    ];
  const commands = [
    opensslCommand(first.spec, "first"),
    `curl -sS --fail-with-body ${shellQuote(`${url}/v1/sign/${encodeURIComponent(authority.name)}`)} \\`,
    `  ${credentialArguments(first.user, secretFiles)} \\`,
    "  -F 'csr=<first.csr' -o first.crt",
    "openssl x509 -in first.crt -noout -subject -issuer -enddate",
  ];
  return [
    ...lines,
    "",
    "Open that address to check a CSR in the browser, or paste this for a first certificate:",
    "",
    indent(commands.join("\n")),
    "",
  ];
}
