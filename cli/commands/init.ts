import { spawnSync } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { UsageError } from "../../node/system/index.ts";
import { shellQuote } from "../../src/analysis/advice/index.ts";
import { type FleetOptions, fleetOf, SECRETS_FOLDER, serveCommand } from "../init/fleet.ts";
import { extendManifest, readManifest } from "../init/manifest.ts";
import { extendIgnoreFile, starterFile, writeIfAbsent } from "../init/project-files.ts";
import type { CommonOptions } from "../project/project.ts";
import { Exit, Failure } from "../system/exit.ts";
import { print } from "../system/terminal.ts";

function install(folder: string): void {
  const { status } = spawnSync("npm install --no-audit --no-fund --loglevel=error", {
    cwd: folder,
    stdio: "inherit",
    shell: true,
  });
  if (status !== 0)
    throw new Failure("`npm install` failed. The files are in place: fix the cause above, and run it again");
}

export async function run(options: CommonOptions & FleetOptions & { install: boolean }): Promise<number> {
  const configName = basename(options.config);
  const folder = dirname(resolve(options.config));
  if (!/^[\w.-]+$/.test(configName) || !existsSync(folder))
    throw new UsageError("For init, --config must be a plain file name in a folder that exists");
  const configFlag = configName === "config.json" ? "" : ` --config ${shellQuote(configName)}`;
  const fleet = fleetOf(options);
  const manifestPath = join(folder, "package.json");
  const { manifest, indentation } = await readManifest(manifestPath);
  // This comes first, so that no key or secret is ever in the folder without being ignored.
  extendIgnoreFile(join(folder, ".gitignore"), fleet ? [`${SECRETS_FOLDER}/`] : []);
  const nextSteps = fleet
    ? await (await import("../init/real-ca.ts")).setUpRealCa(fleet, join(folder, configName), configFlag)
    : [`Next: \`npm test\` tries the policy in ${configName}, and \`npm start\` serves it.`];
  for (const name of fleet ? ["wrangler.toml"] : ["config.json", "policy.test.json", "wrangler.toml"])
    writeIfAbsent(join(folder, name === "config.json" ? configName : name), starterFile(name, configFlag, configName));
  const before = JSON.stringify(manifest);
  const hasNewPackages = extendManifest(
    manifest,
    `${fleet ? serveCommand(fleet) : "kedge dev"}${configFlag}`,
    configFlag,
  );
  if (JSON.stringify(manifest) !== before)
    writeFileSync(manifestPath, `${JSON.stringify(manifest, null, indentation)}\n`);
  if (options.install && (hasNewPackages || !existsSync(join(folder, "node_modules/kedge")))) install(folder);
  print("", ...nextSteps);
  return Exit.pass;
}
