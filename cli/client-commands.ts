// These commands need only a running Kedge server, and no project folder.
import { type Command, InvalidArgumentError, Option } from "commander";
import { ACME_CLIENTS, KEY_KINDS } from "../src/analysis/advice/index.ts";
import { REVOCATION_REASONS } from "../src/issue/index.ts";
import {
  addCommand,
  collect,
  configOption,
  HOURS_HELP,
  hoursOf,
  JSON_HELP,
  withCredentials,
  withTransport,
} from "./command-parts.ts";

const MAX_TIMEOUT_SECONDS = 86_400;

function secondsOf(text: string): number {
  if (Number(text) > 0 && Number(text) <= MAX_TIMEOUT_SECONDS) return Number(text);
  throw new InvalidArgumentError(`It must be a number of seconds, up to ${MAX_TIMEOUT_SECONDS}.`);
}

function withServer(target: Command): Command {
  return (
    target
      .addOption(new Option("--url <url>", "the Kedge to ask").env("KEDGE_URL").makeOptionMandatory())
      .option("--ra <name>", "the registration authority", "default")
      // Every command accepts --config. These commands do not use it, so their help does not show it.
      .addOption(configOption().hideHelp())
  );
}

const KEY_HELP = "the private key, which is made if it does not exist";
const CERT_HELP = "where to write the certificate and its chain; it may be the key's file";

function withRenewing(target: Command): Command {
  const keyType = new Option("--key-type <type>", "the kind of key (default: the present key's, or ec-p256)");
  return target
    .addOption(keyType.choices(Object.keys(KEY_KINDS)))
    .option("--new-key", "make a new key for each new certificate")
    .option("--watch", "keep running, and renew whenever it is due")
    .option("--reload <command>", "a shell command to run after each new certificate, until it succeeds")
    .option("--reload-timeout <seconds>", "how long that may take", secondsOf, 60)
    .option("--json", JSON_HELP);
}

/** The commands for hosts that have no standing secret. */
function addHostCommands(program: Command): void {
  const token = addCommand(
    program,
    "token [names...]",
    "Make a one-time token, with which a host gets a certificate for exactly these names.",
    ["kedge token api.example.com --url https://ca.example.com --user web", "kedge token --list"],
    () => import("./commands/token.ts"),
  )
    .addOption(new Option("--url <url>", "the Kedge to ask (default: as in ./kedge-client.json)").env("KEDGE_URL"))
    .option("--ra <name>", 'the registration authority (default: "default")');
  withCredentials(token)
    .option("--valid-minutes <minutes>", "how long the token can be used (default: 60)")
    .option("--subject <text>", 'as in "O=Acme, CN=api.example.com" (default: what the policy needs)')
    .option("--token-url <url>", "the URL by which the host reaches the Kedge, if that is not --url")
    .option("--list", "list the unused tokens")
    .option("--cancel <id>", "cancel an unused token")
    .option("--json", JSON_HELP);

  const enrol = addCommand(
    program,
    "enrol",
    "Get this host's first certificate with a one-time token, and save what renewal needs.",
    ["KEDGE_TOKEN=kedge1.... kedge enrol --key api.key --cert api.crt --watch --reload 'systemctl reload nginx'"],
    () => import("./commands/enrol.ts"),
  )
    .alias("enroll")
    .requiredOption("--key <file>", KEY_HELP)
    .requiredOption("--cert <file>", CERT_HELP)
    .option("--root <file>", "where to write the root (default: api.root.crt, for --cert api.crt)")
    .option("--token-file <file>", "a file that holds the token, in place of KEDGE_TOKEN")
    .option("--url <url>", "the Kedge to ask (default: the token's)");

  const renew = addCommand(
    program,
    "renew",
    "Renew a certificate, with its key as the only credential.",
    ["kedge renew --cert api.crt --if-due", "kedge renew --cert api.crt --watch --reload 'systemctl reload nginx'"],
    () => import("./commands/renew.ts"),
  )
    .requiredOption("--cert <file>", "the certificate, beside which `enrol` or `request` saved its settings")
    .option("--key <file>", "the certificate's private key (default: as saved)")
    .option("--url <url>", "the Kedge to ask (default: as saved)")
    .option("--ra <name>", "the registration authority (default: as saved)")
    .option(
      "--if-due",
      "renew only if two thirds of the validity has passed or the CA differs, and fail if it is revoked",
    );
  for (const command of [enrol, renew]) withRenewing(withTransport(command));
  for (const command of [token, enrol, renew]) command.addOption(configOption().hideHelp());
}

export function addClientCommands(program: Command): { ca: Command } {
  const request = addCommand(
    program,
    "request [names...]",
    "Get or renew a certificate for host names, addresses, emails or URIs.",
    [
      "kedge request api.example.com --url https://ca.example.com --user web --key api.key --cert api.crt",
      "kedge request api.example.com --url https://ca.example.com --token-file token --key api.key --cert api.crt \\\n    --watch --reload 'systemctl reload nginx'",
    ],
    () => import("./commands/request.ts"),
  );
  withCredentials(withServer(request))
    .requiredOption("--key <file>", KEY_HELP)
    .requiredOption("--cert <file>", CERT_HELP)
    .option("--subject <text>", 'as in "O=Acme, CN=api", or "" for none (default: the first host name as CN)')
    .option("--usage <name>", "an extended key usage to ask for; repeatable", collect)
    .option("--valid-hours <hours>", HOURS_HELP, hoursOf)
    .option(
      "--if-due",
      "do nothing unless two thirds of the validity has passed, it is revoked, or the names, usages or CA differ",
    );
  withRenewing(request);
  addHostCommands(program);

  const eab = addCommand(
    program,
    "eab",
    "Get a static user's ACME binding (EAB), with configuration for ACME clients.",
    [
      "kedge eab --url https://ca.example.com --user web",
      "kedge eab --url https://ca.example.com --user web --client caddy --name api.example.com",
    ],
    () => import("./commands/eab.ts"),
  );
  withCredentials(withServer(eab))
    .addOption(new Option("--client <name>", "print this client's configuration alone").choices(ACME_CLIENTS))
    .option("--name <name>", "the host name to put in it")
    .option("--json", JSON_HELP);

  const revoke = addCommand(
    program,
    "revoke",
    "Revoke a certificate, or all live ones of a name or a caller. It shows them first, and asks.",
    [
      "kedge revoke --serial 5f3a... --reason keyCompromise --url https://ca.example.com --user web",
      "kedge revoke --caller web --yes --url https://ca.example.com --user ops",
    ],
    () => import("./commands/revoke.ts"),
  );
  withCredentials(withServer(revoke))
    .option("--serial <hex>", "a serial number")
    .option(
      "--cert <file>",
      "a certificate as PEM, DER or PKCS#7; an admin can so revoke a certificate that the ledger has lost",
    )
    .option("--name <name>", "a CN or SAN")
    .option("--caller <name>", "the user who asked for them")
    .addOption(
      new Option("--reason <name>", "keyCompromise also blocks the key for good").choices(
        Object.keys(REVOCATION_REASONS),
      ),
    )
    .option("--yes", "do not ask")
    .option("--json", JSON_HELP);

  const ca = program.command("ca").description("Work with the CA's certificates.");
  const fetchRoot = addCommand(
    ca,
    "fetch",
    "Download the root, and check it against its fingerprint.",
    ["kedge ca fetch --url https://ca.example.com --fingerprint 3A:7F:... --out root.crt"],
    () => import("./commands/ca-fetch.ts"),
  );
  withTransport(withServer(fetchRoot))
    .requiredOption("--fingerprint <sha256>", "the root's SHA-256, from its operator")
    .option("--out <file>", "where to write it (default: standard output)");
  return { ca };
}
