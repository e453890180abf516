import { exampleCsr, opensslCommand, shellQuote } from "../../src/analysis/advice/index.ts";
import { printable } from "../../src/base/index.ts";
import type { Authority, Config } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import { firstStaticUser } from "../project/caller.ts";
import { shownPath } from "../system/files.ts";
import { indent } from "../system/terminal.ts";

/** curl's arguments for the first way in. A secret is read from its file or variable, and never printed. */
function credentialArguments(authority: Authority, secretFiles: ReadonlyMap<string, string>): string {
  const [user, account] = firstStaticUser(authority) ?? [];
  if (user === undefined) return '-H "Authorization: Bearer $TOKEN"';
  const variable = typeof account?.secret === "object" ? account.secret.env : "SECRET";
  const file = secretFiles.get(variable);
  const secret = file ? `-F ${shellQuote(`secret=<${file}`)}` : `--form-string "secret=$${variable}"`;
  return `${/^\w/.test(user) && !user.includes(";") ? "-F" : "--form-string"} ${shellQuote(`user=${printable(user)}`)} ${secret}`;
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
  const example = await exampleCsr(authority.policy, signers.get(authority.ca.name)?.issuer);
  if (!example) return lines;
  const commands = [
    opensslCommand(example, "first"),
    `curl -sS --fail-with-body ${shellQuote(`${url}/v1/sign/${encodeURIComponent(authority.name)}`)} \\`,
    `  ${credentialArguments(authority, secretFiles)} \\`,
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
