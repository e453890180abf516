// Sets up a CA that is ready to serve: its policy and tests, its secrets, its root and its intermediate.

import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { shownPath, UsageError } from "../../node/system/index.ts";
import { initCa } from "../ca/init-ca.ts";
import { randomSecret } from "../system/random-secret.ts";
import { indent, print } from "../system/terminal.ts";
import { ADMIN, type Fleet, SECRETS_FOLDER, serveCommand, urlsOf } from "./fleet.ts";
import { fleetConfig, fleetTests, sampleHost, secretPath } from "./fleet-policy.ts";
import { writeIfAbsent } from "./project-files.ts";

const ROOT_FOLDER = "root";
const TRUSTED_ROOT = "ca/root.crt";

/** Returns the next steps to print. Running it again with the same flags makes only what is missing. */
export async function setUpRealCa(fleet: Fleet, configPath: string, configFlag: string): Promise<string[]> {
  const inProject = (path: string): string => join(dirname(configPath), path);
  const config = fleetConfig(fleet);
  if (existsSync(configPath) && readFileSync(configPath, "utf8") !== config)
    throw new UsageError(
      `${shownPath(configPath)} exists, and is not overwritten. --domain is for a new project. To make a CA for this config, run \`kedge ca init\``,
    );
  writeIfAbsent(configPath, config);
  writeIfAbsent(inProject("policy.test.json"), fleetTests(fleet));
  mkdirSync(inProject(SECRETS_FOLDER), { recursive: true, mode: 0o700 });
  for (const name of [ADMIN.user, ...fleet.teams, "acme"])
    writeIfAbsent(inProject(secretPath(name)), `${randomSecret()}\n`, 0o600);
  if (!existsSync(inProject("ca/online.crt"))) {
    print("");
    await initCa({
      config: configPath,
      name: fleet.domain.slice(-64),
      out: inProject("ca"),
      root: inProject(ROOT_FOLDER),
    });
    print("");
    // The root's own folder is meant to leave this machine.
    writeIfAbsent(inProject(TRUSTED_ROOT), readFileSync(inProject(`${ROOT_FOLDER}/root.crt`), "utf8"));
  }
  const client = {
    ...urlsOf(fleet),
    user: ADMIN.user,
    secret_file: secretPath(ADMIN.user),
    ca_file: TRUSTED_ROOT,
  };
  writeIfAbsent(inProject("kedge-client.json"), `${JSON.stringify(client, null, 2)}\n`);
  return [
    `Move the folder ${shownPath(inProject(ROOT_FOLDER))} off this machine: only \`kedge ca rotate\` needs it. \`npm test\` tries the policy.`,
    "Start the CA, and make a token for a host:",
    "",
    indent(`npx ${serveCommand(fleet)}${configFlag}`),
    indent(`npx kedge token ${sampleHost(fleet)}`),
    "",
    "Then, on that host:",
    "",
    indent("KEDGE_TOKEN=… kedge enrol --key host.key --cert host.crt --watch"),
  ];
}
