import { resolve } from "node:path";
import { shownPath, writeAtomically } from "../../node/system/index.ts";
import { type CsrSpec, exampleCsr, opensslCommand, shellQuote } from "../../src/analysis/advice/index.ts";
import type { ListedUser } from "../../src/authentication/index.ts";
import { printable } from "../../src/base/index.ts";
import { AcmeKeys, type Authority, type Config, identityProviders, listedUsers } from "../../src/config/index.ts";
import type { Signer } from "../../src/issue/index.ts";
import { hashSecret, isFileSecret, resolveSecret, type Secret, variableOf } from "../../src/secrets/index.ts";
import type { Issuer } from "../../src/validator-api/index.ts";
import { connectionFrom } from "../project/caller.ts";
import type { LocalSecrets } from "../secrets/development.ts";
import { indent } from "../system/terminal.ts";

/**
 * Returns curl's arguments for a static user, or for a bearer token if there is no user. The command reads the secret
 * from its file or variable, so the secret is never printed.
 */
function credentialArguments(
  [user, account]: Partial<[string, ListedUser]>,
  secretFiles: ReadonlyMap<string, string>,
): string {
  if (user === undefined) return '-H "Authorization: Bearer $TOKEN"';
  const variable = variableOf(account?.secret) ?? "SECRET";
  // curl would send a file's final line break, which the shell leaves out.
  const value = isFileSecret(account?.secret) ? `$(tr -d '\\r' <${shellQuote(account.secret.file)})` : `$${variable}`;
  const file = secretFiles.get(variable);
  const secret = file ? `-F ${shellQuote(`secret=<${file}`)}` : `--form-string "secret=${value}"`;
  return `${/^\w/.test(user) && !user.includes(";") ? "-F" : "--form-string"} ${shellQuote(`user=${printable(user)}`)} ${secret}`;
}

const MAX_USERS_TRIED = 20;

/**
 * Finds a sample CSR that the policy allows from loopback, and a static user who may send it. If there is no such user,
 * it looks for a CSR that is allowed for the holder of any valid token.
 */
async function findSampleCsr(
  authority: Authority,
  issuer: Issuer | undefined,
): Promise<{ spec: CsrSpec; user: [string, ListedUser] | [] } | undefined> {
  const { policy } = authority;
  const options = { issuer, connection: connectionFrom("127.0.0.1") };
  for (const user of listedUsers(authority).slice(0, MAX_USERS_TRIED)) {
    const spec = await exampleCsr(policy, {
      ...options,
      caller: { username: user[0], groups: user[1].groups, claims: {} },
    });
    if (spec) return { spec, user };
  }
  const needsCaller = policy.parts.steps.some(({ definition }) => definition?.needs.includes("caller"));
  const spec = identityProviders(authority).length > 0 && !needsCaller ? await exampleCsr(policy, options) : undefined;
  return spec && { spec, user: [] };
}

interface DevServer {
  readonly url: string;
  readonly state: string;
  readonly signers: ReadonlyMap<string, Signer>;
  readonly secrets: LocalSecrets;
  /** The file of the root certificate that clients must trust. It is set only when serving HTTPS. */
  readonly trustRoot: string | undefined;
}

/**
 * Returns a sample certbot command. The external account binding is written to a file, so that no secret is printed. It
 * is written only if the ACME secret is a generated development secret.
 */
async function certbotSteps(
  { name, acme }: Authority,
  spec: CsrSpec,
  [username, user]: [string, ListedUser],
  { url, state, secrets, trustRoot }: DevServer,
): Promise<string[]> {
  const host = spec.san.find(({ type }) => type === "dns");
  if (!acme || !host) return [];
  const directory = `${url}/acme/${encodeURIComponent(name)}/directory`;
  if (!secrets.files.has(variableOf(acme.secret) ?? "") || isFileSecret(user.secret))
    return [`ACME is at ${directory}. \`kedge eab\` gives a binding.`, ""];
  const secretHash = user.secret_hash ?? (await hashSecret(resolveSecret(user.secret as Secret, secrets.values, [])));
  const { kid, hmac_key } = await (await AcmeKeys.load(name, acme.secret, secrets.values)).binding({
    username,
    secretHash,
  });
  const folder = resolve(state, "development/certbot");
  const settings = {
    "eab-kid": kid,
    "eab-hmac-key": hmac_key,
    "config-dir": folder,
    "work-dir": folder,
    "logs-dir": folder,
  };
  const path = `${folder}.ini`;
  await writeAtomically([
    {
      path,
      content: Object.entries(settings)
        .map(([key, value]) => `${key} = ${value}\n`)
        .join(""),
      mode: 0o600,
    },
  ]);
  const commands = [
    `${trustRoot ? `REQUESTS_CA_BUNDLE=${shellQuote(trustRoot)} ` : ""}certbot certonly --config ${shellQuote(shownPath(path))} --server ${shellQuote(directory)} \\`,
    `  --non-interactive --agree-tos --register-unsafely-without-email --standalone -d ${shellQuote(host.value)}`,
  ];
  return ["Or by ACME:", "", indent(commands.join("\n")), ""];
}

/** Returns the lines that `kedge dev` prints once it is serving: commands that get a first certificate. */
export async function firstSteps(config: Config, server: DevServer): Promise<string[]> {
  const { url, signers, secrets, trustRoot } = server;
  const authority = config.authorities.get("default") ?? ([...config.authorities.values()][0] as Authority);
  const caFile = secrets.files.get("KEDGE_CA_CERT");
  const lines = [
    ...(caFile ? [`It signs with a development CA, ${shownPath(caFile)}.`] : []),
    ...(trustRoot ? [`Its own certificate is under ${shownPath(trustRoot)}.`] : []),
  ];
  const first = await findSampleCsr(authority, signers.get(authority.ca.name)?.issuer);
  if (!first)
    return [
      ...lines,
      "Open that address to check a CSR in the browser. No sample is shown, as none is sure to pass from here.",
    ];
  const commands = [
    opensslCommand(first.spec, "first"),
    `curl -sS --fail-with-body ${trustRoot ? `--cacert ${shellQuote(trustRoot)} ` : ""}${shellQuote(`${url}/v1/sign/${encodeURIComponent(authority.name)}`)} \\`,
    `  ${credentialArguments(first.user, secrets.files)} \\`,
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
    ...(first.user.length === 2 ? await certbotSteps(authority, first.spec, first.user, server) : []),
  ];
}
