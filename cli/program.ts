import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { KEY_KINDS } from "../src/analysis/advice/index.ts";
import { HOURS_EXPECTED, parseHours } from "../src/issue/index.ts";
import { PACKAGE_ROOT } from "./system/files.ts";
import { isNewEnough, rerunOnNewerNode } from "./system/newer-node.ts";

type Loader = () => Promise<{ run(...parameters: never[]): Promise<number> }>;

export const program: Command = new Command("kedge")
  .description("A certificate authority for short-lived certificates, with a policy you can test like code.")
  .version(JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8")).version)
  .exitOverride()
  .addHelpText(
    "after",
    "\nExamples:\n  kedge init\n  kedge check api.csr\n  kedge test --watch\n\nExit status: 0 pass, 1 refused or failed, 2 wrong usage or config, 3 incomplete.",
  );

/** A command's code is loaded only when it runs. `needsRuntime` says when it needs a Node that Miniflare runs on. */
function command(
  usage: string,
  description: string,
  examples: readonly string[],
  load: Loader,
  needsRuntime?: (options: Record<string, unknown>) => boolean,
): Command {
  const added = program
    .command(usage)
    .description(description)
    .addOption(new Option("--config <file>", "the config").env("KEDGE_CONFIG").default("config.json"))
    .addHelpText("after", `\nExamples:\n${examples.map((example) => `  ${example}`).join("\n")}`);
  return added.action(async (...parameters) => {
    const needsNewerNode = needsRuntime?.(added.opts()) && !isNewEnough(process.version);
    process.exitCode = needsNewerNode ? await rerunOnNewerNode() : await (await load()).run(...(parameters as never[]));
  });
}

function always(): boolean {
  return true;
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function hoursOf(text: string): number {
  const hours = parseHours(text);
  if (!hours) throw new InvalidArgumentError(`It ${HOURS_EXPECTED}.`);
  return hours;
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

function withCredentials(
  target: Command,
  userHelp = "the user, whose secret is in KEDGE_SECRET or --secret-file",
): Command {
  return target
    .option("--user <name>", userHelp)
    .option("--secret-file <file>", "a file that holds the user's secret")
    .option("--token-file <file>", "a file that holds a bearer token, in place of KEDGE_TOKEN");
}

const HOURS_HELP = "a validity to ask for, no longer than the authority's";
const JSON_HELP = "print JSON, for programs";
const RA_HELP = 'the registration authority (default: "default", or the only one)';
const STATE_HELP = "the folder of the local ledger and build (default: .kedge beside the config)";
const URL_HELP = "read the ledger of the Kedge at this address, not the local one";

command(
  "init",
  "Turn this folder into a Kedge project. Nothing is overwritten.",
  ["kedge init"],
  () => import("./commands/init.ts"),
).option("--no-install", "write the files, but do not run npm install");

command(
  "dev",
  "Serve the Worker and its page on loopback, and reload on a change.",
  ["kedge dev", "kedge dev --port 9000 --state /tmp/kedge"],
  () => import("./commands/dev.ts"),
  always,
)
  .addOption(new Option("--port <number>", "the port; 0 picks a free one").env("PORT").default("8787"))
  .option("--state <folder>", STATE_HELP);

withCaller(
  command(
    "check <files...>",
    "Validate CSRs offline, with no secret or key. - is standard input.",
    ["kedge check api.csr", "kedge check api.csr --user ci --group payments --ip 10.0.0.7 --json"],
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
      "Show what a change of config newly allows and refuses, and which renewals it would break.",
      [
        "kedge diff old.json config.json --no-replay --fail-on-widening",
        "kedge diff old.json config.json --url https://ca.example.com --user ops",
        "kedge diff old.json config.json --csrs requests/ --user ci --ip 10.0.0.7",
      ],
      () => import("./commands/diff.ts"),
      ({ url, csrs, replay }) => replay === true && !url && !csrs,
    )
      .option("--ra <name>", "only this registration authority")
      .option("--fail-on-widening", "exit 1 if NEW allows anything that OLD did not, and 3 if that cannot be decided")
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
  "who-can <name>",
  "List every user, and every condition on a token, that can get a name, and from where.",
  [
    "kedge who-can db.payments.example.com",
    "kedge who-can spiffe://example.com/ns/prod/sa/api --json",
    "kedge who-can cn:admin",
  ],
  () => import("./commands/who-can.ts"),
)
  .option("--ra <name>", "only this registration authority")
  .option("--json", JSON_HELP);

withCredentials(
  command(
    "request [names...]",
    "Get or renew a certificate for host names, addresses, emails or URIs.",
    [
      "kedge request api.example.com --url https://ca.example.com --user web --key api.key --cert api.crt",
      "kedge request api.example.com --url https://ca.example.com --token-file token --key api.key --cert api.crt \\\n    --watch --reload 'systemctl reload nginx'",
    ],
    () => import("./commands/request.ts"),
  )
    .addOption(new Option("--url <url>", "the Kedge to ask").env("KEDGE_URL").makeOptionMandatory())
    .option("--ra <name>", "the registration authority", "default"),
)
  .requiredOption("--key <file>", "the private key, which is made if it does not exist")
  .requiredOption("--cert <file>", "where to write the certificate and its chain")
  .addOption(
    new Option("--key-type <type>", "the kind of key to make").choices(Object.keys(KEY_KINDS)).default("ec-p256"),
  )
  .option("--subject <text>", 'as in "O=Acme, CN=api", or "" for none (default: the first host name as CN)')
  .option("--usage <name>", "an extended key usage to ask for; repeatable", collect)
  .option("--valid-hours <hours>", HOURS_HELP, hoursOf)
  .option("--if-due", "do nothing unless two thirds of the certificate's life has passed, or its names differ")
  .option("--watch", "keep running, and renew whenever it is due")
  .option("--reload <command>", "a shell command to run after each new certificate")
  .option("--json", JSON_HELP);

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
    .option("--name <name>", "a CN or SAN")
    .option("--serial <hex>", "a serial number")
    .option("--caller <name>", "the user who asked")
    .option("--expires-after <time>", "a date, a time, now, or a span from now such as 30m, 6h or 2d")
    .option("--expires-before <time>", "likewise")
    .option("--refused", "list refusals, not certificates")
    .option("--limit <number>", "the most to list", "50")
    .option("--state <folder>", STATE_HELP)
    .option("--url <url>", URL_HELP),
).option("--json", JSON_HELP);

command(
  "deploy",
  "Upload the secrets and the Worker to Cloudflare, and migrate the ledger.",
  ["kedge deploy --dry-run", "kedge deploy --keep-secrets"],
  () => import("./commands/deploy.ts"),
  always,
)
  .option("--dry-run", "check and build everything, and upload nothing")
  .option("--keep-secrets", "leave the deployed secrets as they are, so that none is needed here")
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
