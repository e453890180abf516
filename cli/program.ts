import { type Command, Option } from "commander";
import { addCaCommands } from "./ca-commands.ts";
import { addClientCommands } from "./client-commands.ts";
import {
  addCommand,
  collect,
  configOption,
  HOURS_HELP,
  hoursOf,
  JSON_HELP,
  type Loader,
  newProgram,
  withCredentials,
  withTransport,
} from "./command-parts.ts";
import { isNewEnough, rerunOnNewerNode } from "./system/newer-node.ts";

export const program: Command = newProgram(
  "kedge",
  "A certificate authority for short-lived certificates, with a policy you can test like code.",
  ["kedge init", "kedge check api.csr", "kedge test --watch"],
);

/**
 * `needsNewerNode` tells, from the options, whether the command needs a Node that can run node:sqlite and Miniflare.
 */
function command(
  usage: string,
  description: string,
  examples: readonly string[],
  load: Loader,
  needsNewerNode?: (options: Record<string, unknown>) => boolean,
): Command {
  const added: Command = addCommand(program, usage, description, examples, async () =>
    needsNewerNode?.(added.opts()) && !isNewEnough(process.version) ? { run: rerunOnNewerNode } : await load(),
  );
  return added.addOption(configOption());
}

function always(): boolean {
  return true;
}

function portOption(): Option {
  return new Option("--port <number>", "the port; 0 picks a free one").env("PORT").default("8787");
}

function withCaller(target: Command): Command {
  return target
    .option(
      "--group <name>",
      "a group of the caller; repeatable (default: those that the config gives the user)",
      collect,
    )
    .option("--claim <name=value>", "a claim of the caller's token; repeatable", collect)
    .option("--ip <address>", "the address that the request comes from");
}

const RA_HELP = 'the registration authority (default: "default", or the only one)';
const STATE_HELP = "the folder of the local ledger and build (default: .kedge beside the config)";
const URL_HELP = "read the ledger of the Kedge at this address, not the local one";

command(
  "init",
  "Turn this folder into a Kedge project. Nothing is overwritten.",
  ["kedge init", "kedge init --domain example.com --ca-host ca.example.com --team web --team payments"],
  () => import("./commands/init.ts"),
)
  .option("--domain <name>", "set up a real CA, with a root and secrets, for the hosts under this domain")
  .option("--ca-host <name>", "the host name or address by which hosts will reach the CA")
  .option("--port <number>", "the port that hosts will connect to (default: 8443)")
  .option("--team <name>", "a user who may have the names under TEAM.DOMAIN and no others; repeatable", collect)
  .option("--no-install", "write the files, but do not run npm install");

command(
  "dev",
  "Serve the Worker and its page on loopback, and reload on a change.",
  ["kedge dev", "kedge dev --port 9000 --state /tmp/kedge"],
  () => import("./commands/dev.ts"),
  always,
)
  .addOption(portOption())
  .option("--https", "serve HTTPS, with a certificate from the development CA")
  .option("--state <folder>", STATE_HELP);

command(
  "serve",
  "Run Kedge in production on this machine, with its ledger in SQLite. SIGHUP reloads the config.",
  [
    "kedge serve --host 0.0.0.0 --port 8443 --tls-name ca.example.com --state /var/lib/kedge",
    "kedge serve --trusted-proxy 127.0.0.1 --metrics-port 9464",
  ],
  () => import("./commands/serve.ts"),
  always,
)
  .option("--host <address>", "the address to listen on", "127.0.0.1")
  .addOption(portOption())
  .option("--state <folder>", STATE_HELP)
  .addOption(
    new Option(
      "--tls-name <name>",
      "serve HTTPS as this host name or address, with a certificate from its own CA; repeatable",
    )
      .argParser<string[]>(collect)
      .conflicts(["tlsCert", "tlsKey"]),
  )
  .option(
    "--tls-ra <name>",
    'the authority whose CA and validity that certificate has (default: "default", or the only one)',
  )
  .option("--tls-cert <file>", "serve HTTPS with this PEM certificate and chain")
  .option("--tls-key <file>", "its key")
  .option("--trusted-proxy <cidr>", "a proxy whose X-Forwarded-For, -Proto and -Host count; repeatable", collect)
  .option("--public-url <url>", "the URL by which clients reach the server, with any path prefix")
  .option("--crl-port <number>", "also serve the CRLs over plain HTTP on this port")
  .option("--metrics-port <number>", "serve Prometheus metrics at /metrics on this port")
  .option("--metrics-host <address>", "the address for that port", "127.0.0.1");

withCaller(
  command(
    "check <files...>",
    "Validate CSRs offline, with no secret or key. - is standard input, and a name stands for a CSR with that name.",
    [
      "kedge check api.csr",
      "kedge check api.example.com",
      "kedge check api.csr --user ci --group payments --ip 10.0.0.7 --json",
    ],
    () => import("./commands/check.ts"),
  )
    .option("--ra <name>", RA_HELP)
    .option("--valid-hours <hours>", HOURS_HELP, hoursOf)
    .option("--user <name>", "the caller"),
).option("--json", `${JSON_HELP}: one report a line`);

command(
  "test [file]",
  "Run policy tests against the real Worker (default: policy.test.json beside the config).",
  ["kedge test --watch", "kedge test --junit report.xml"],
  () => import("./commands/test.ts"),
  always,
)
  .option("--watch", "run again on every change")
  .option("--strict", "fail a case whose user the authority does not have")
  .option("--filter <text>", "run only the cases whose name contains this text")
  .option("--junit <file>", "also write a JUnit report")
  .option("--json", JSON_HELP);

command(
  "lint",
  "Find what is risky or without effect in the config.",
  ["kedge lint", "kedge lint --ignore ca_issuance"],
  () => import("./commands/lint.ts"),
)
  .option("--ignore <code>", "a warning that you accept; repeatable", collect)
  .option("--json", JSON_HELP);

withCaller(
  withCredentials(
    command(
      "diff <old> <new>",
      "Show what a change of config newly allows and refuses, and which renewals it would break. A config may be REF:PATH in git.",
      [
        "kedge diff main:config.json config.json --no-replay --fail-on-widening",
        "kedge diff old.json config.json --url https://ca.example.com --user ops",
        "kedge diff old.json config.json --csrs requests/ --user ci --ip 10.0.0.7",
      ],
      () => import("./commands/diff.ts"),
      ({ url, csrs, replay }) => replay === true && !url && !csrs,
    )
      .option("--ra <name>", "only this registration authority")
      .option("--fail-on-widening", "exit 1 if NEW allows anything that OLD did not, and 3 if that cannot be decided")
      .addOption(
        new Option("--format <format>", "markdown is for a pull request")
          .choices(["text", "markdown"])
          .default("text")
          .conflicts("json"),
      )
      .addOption(new Option("--no-replay", "compare the policies alone").conflicts(["url", "state", "csrs"]))
      .option("--state <folder>", STATE_HELP)
      .option("--url <url>", URL_HELP)
      .addOption(
        new Option("--csrs <folder>", "replay the CSRs in this folder, not a ledger").conflicts(["url", "state"]),
      ),
    "with --url, who reads the ledger; with --csrs, the caller",
  ),
).option("--json", JSON_HELP);

command(
  "who-can [name]",
  "List every user, and every condition on a token, that can get a name, and from where.",
  [
    "kedge who-can db.payments.example.com",
    "kedge who-can spiffe://example.com/ns/prod/sa/api --json",
    "kedge who-can cn:admin",
    "kedge who-can --user web-ci",
  ],
  () => import("./commands/who-can.ts"),
)
  .option("--user <name>", "in place of a name, list everything that this caller can get")
  .option("--ra <name>", "only this registration authority")
  .option("--json", JSON_HELP);

addCaCommands(addClientCommands(program).ca);

addCommand(
  program.command("ledger").description("Work with the ledger of `kedge serve`."),
  "backup <file>",
  "Write the ledger to one consistent SQLite file, while the server goes on signing.",
  ["kedge ledger backup /backups/ledger.sqlite --state /var/lib/kedge"],
  async () => (isNewEnough(process.version) ? await import("./commands/ledger-backup.ts") : { run: rerunOnNewerNode }),
)
  .addOption(configOption())
  .option("--state <folder>", STATE_HELP);

withCredentials(
  command(
    "certs",
    "Search the ledger.",
    [
      "kedge certs --name api.example.com",
      "kedge certs --expires-after now --expires-before 6h --url https://ca.example.com --user ops",
    ],
    () => import("./commands/certs.ts"),
    ({ url }) => !url,
  )
    .option("--ra <name>", RA_HELP)
    .option("--name <name>", "a CN or SAN, in which % is any text")
    .option("--serial <hex>", "a serial number")
    .option("--caller <name>", "the user who asked")
    .option("--expires-after <time>", "a date, a time, now, or a span from now such as 30m, 6h or 2d")
    .option("--expires-before <time>", "likewise")
    .option("--refused", "list refusals, not certificates")
    .option("--limit <number>", "the most to list", "50")
    .addOption(new Option("--all", "stream every match, archived ones too").conflicts("limit"))
    .option("--state <folder>", STATE_HELP)
    .option("--url <url>", URL_HELP),
).option("--json", JSON_HELP);

withTransport(
  command(
    "deploy",
    "Upload the secrets and the Worker to Cloudflare, and migrate the ledger.",
    ["kedge deploy --dry-run", "kedge deploy --keep-secrets --url https://ca.example.com"],
    () => import("./commands/deploy.ts"),
    always,
  ),
)
  .option("--url <url>", "afterwards, check that this address is healthy and serves this policy")
  .option("--dry-run", "check and build everything, and upload nothing")
  .option("--keep-secrets", "keep the deployed secrets that come from variables or from files that are not here")
  .option("--env <name>", "an environment of wrangler.toml");

command(
  "build",
  "Bundle the Worker, without secrets. Wrangler runs this itself.",
  ["kedge build"],
  () => import("./commands/build.ts"),
).option("--out <folder>", "where to write it", ".kedge/build");

command(
  "secret",
  "Make a random secret for a static user, and its hash for the config.",
  ["kedge secret"],
  () => import("./commands/secret.ts"),
).option("--json", JSON_HELP);
