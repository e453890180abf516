import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { LEDGER_BINDING } from "../../ledger/index.ts";
import { Problems } from "../../src/kit/index.ts";
import { DEVELOPMENT_CA, DEVELOPMENT_SECRET_PREFIX } from "../build/development.ts";
import { loadSigners, readSecrets, separateSecrets } from "../build/secrets.ts";
import { printCaWarnings } from "../project/ca.ts";
import { type CommonOptions, loadProject, type Project } from "../project/project.ts";
import { Exit, Failure, UsageError } from "../system/exit.ts";
import { inFile, shownPath } from "../system/files.ts";
import { paint, print, printWarning } from "../system/terminal.ts";

interface DeployOptions extends CommonOptions {
  readonly dryRun?: boolean;
  readonly keepSecrets?: boolean;
  readonly env?: string;
}

// Cloudflare's limits: 5 KB in a secret, and 64 secrets and variables on the free plan or 128 on a paid one.
const SECRET_BYTES = 5120;
const SECRET_COUNT = { free: 64, paid: 128 };

async function productionSecrets(project: Project): Promise<Record<string, string>> {
  const separated = separateSecrets(project);
  const secrets = readSecrets(
    separated.slots,
    () => undefined,
    ". The development CA and secret are never deployed, so set it to your own",
  );
  const problems = new Problems();
  for (const { name, path } of separated.slots) {
    const value = secrets[name] as string;
    const bytes = Buffer.byteLength(value);
    if (value.startsWith(DEVELOPMENT_SECRET_PREFIX))
      problems.add(path, "is the development secret. Make another with `kedge secret`");
    if (bytes > SECRET_BYTES)
      problems.add(
        path,
        `is ${bytes} bytes, and a Cloudflare secret holds 5 KB. Leave out the root and any text around the PEM, or use a smaller key`,
      );
  }
  const signers = await loadSigners(separated, secrets);
  for (const [name, { issuer }] of signers) {
    if (issuer.subject === DEVELOPMENT_CA)
      problems.add(["signing_ca", name], "is the development CA. Use a CA of your own");
  }
  const count = Object.keys(secrets).length;
  if (count > SECRET_COUNT.paid)
    problems.add(
      ["authentication"],
      `needs ${count} secrets, and a Worker holds ${SECRET_COUNT.paid}. Give users a secret_hash`,
    );
  problems.throwIfAny();
  await printCaWarnings(project, signers);
  if (count > SECRET_COUNT.free)
    printWarning(`This needs ${count} secrets, and the free plan allows ${SECRET_COUNT.free}`);
  return secrets;
}

function wranglerFolder(project: Project): string {
  const names = ["wrangler.toml", "wrangler.json", "wrangler.jsonc"];
  const folder = [project.folder, process.cwd()].find((candidate) =>
    names.some((name) => existsSync(join(candidate, name))),
  );
  if (!folder)
    throw new UsageError(`There is no wrangler.toml in ${shownPath(project.folder)}. \`kedge init\` writes one`);
  return folder;
}

async function wrangler(project: Project, folder: string, words: readonly string[]): Promise<void> {
  const program = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");
  print(paint("quiet", `wrangler ${words.join(" ")}`));
  // Wrangler runs `kedge build`, which must build this config.
  const env = { ...process.env, KEDGE_CONFIG: project.path };
  const [status] = await once(
    spawn(process.execPath, [program, ...words], { cwd: folder, env, stdio: "inherit" }),
    "exit",
  );
  if (status !== 0) throw new Failure(`\`wrangler ${words[0]}\` failed. Its message is above`);
}

export async function run(options: DeployOptions): Promise<number> {
  const project = await loadProject(options.config);
  const secrets = options.keepSecrets ? undefined : await inFile(project.path, () => productionSecrets(project));
  const folder = wranglerFolder(project);
  const scratch = await mkdtemp(join(tmpdir(), "kedge-deploy-"));
  // So that Ctrl-C ends Wrangler and still lets the file of secrets be removed.
  process.on("SIGINT", () => undefined);
  try {
    const secretsFile = join(scratch, "secrets.json");
    if (secrets) await writeFile(secretsFile, JSON.stringify(secrets), { mode: 0o600 });
    const environment = options.env ? ["--env", options.env] : [];
    // The Worker goes first, since the first deployment is what creates the database.
    await wrangler(project, folder, [
      "deploy",
      ...environment,
      ...(secrets ? ["--secrets-file", secretsFile] : []),
      ...(options.dryRun ? ["--dry-run"] : []),
    ]);
    if (project.config.file.ledger) {
      const target = options.dryRun ? ["--local", "--persist-to", scratch] : ["--remote"];
      await wrangler(project, folder, ["d1", "migrations", "apply", LEDGER_BINDING, ...environment, ...target]);
    }
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
  print(
    options.dryRun
      ? "Dry run: nothing was uploaded, and any migration ran on a scratch database."
      : "Deployed. Check that /healthz answers ok.",
  );
  return Exit.pass;
}
