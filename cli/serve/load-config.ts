// One config, loaded and proved ready to sign. A reload makes another beside it.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { ArchiveFolder } from "../../node/ledger/archive-folder.ts";
import { Pkcs11Key } from "../../node/pkcs11/key.ts";
import { inFile, libraryFile } from "../../node/system/index.ts";
import { type App, buildApp } from "../../server/app/index.ts";
import { ARCHIVE_BINDING, type Database, LEDGER_BINDING } from "../../server/ledger/index.ts";
import { Service } from "../../server/pipeline/index.ts";
import { WORKER_SIGNERS } from "../../server/signers/index.ts";
import { loadConfig, type SettingsOf } from "../../src/config/index.ts";
import type { Ca } from "../../src/issue/index.ts";
import type { Environment } from "../../src/secrets/index.ts";
import { configError, Problems } from "../../src/validator-api/index.ts";
import { customNames, pageValidatorsOf, revisionOf } from "../bundle/custom-code.ts";
import { printCaWarnings } from "../project/ca.ts";
import { loadProject, type Project, printConfigWarnings } from "../project/project.ts";
import { type LocalSecrets, localSecrets } from "../secrets/development.ts";
import { checkForProduction } from "../secrets/production.ts";
import { readSecrets, type SecretSlot, separateSecrets } from "../secrets/slots.ts";
import { printWarning } from "../system/terminal.ts";

export interface Loaded {
  readonly service: Service;
  readonly env: Environment;
  readonly cas: ReadonlyMap<string, Ca>;
  fetch(request: Request): Promise<Response>;
  /** Closes it once its requests are answered. */
  retire(): void;
  /** Ends its sessions with tokens. */
  close(): void;
}

export interface LoadSettings {
  readonly config: string;
  readonly state: string;
  /** Whether only this machine can reach it, so that the development CA will do. */
  readonly isLocal: boolean;
  readonly ledger: () => Promise<Database>;
}

async function secretsOf(slots: readonly SecretSlot[], { state, isLocal }: LoadSettings): Promise<LocalSecrets> {
  if (isLocal) return await localSecrets(slots, state);
  const advice = ". The development CA and secret are for loopback only, so set it to your own";
  return { values: readSecrets(slots, () => undefined, advice), files: new Map() };
}

// On Node, work goes on without being asked to. Hono throws where there is no context, which is slow.
const CONTEXT = { waitUntil: () => undefined, passThroughOnException: () => undefined, props: {} };

function serving(app: App, env: Environment, close: () => void): Pick<Loaded, "fetch" | "retire"> {
  // Being the current config counts as one.
  let users = 1;
  const release = (): void => {
    if (--users === 0) close();
  };
  return {
    async fetch(request) {
      users++;
      try {
        return await app.fetch(request, env, CONTEXT);
      } finally {
        release();
      }
    },
    retire: release,
  };
}

/** Live certificates name their CRL by the CA's name. */
export function warnOfReplacedCas(earlier: Loaded, later: Loaded): void {
  for (const [name, { id }] of earlier.cas) {
    const isServed = later.cas.get(name)?.id === id && later.service.config.cas.get(name)?.crl;
    if (earlier.service.config.cas.get(name)?.crl && !isServed)
      printWarning(
        `/v1/crl/${name} is no longer the CRL of the CA that it was. Clients cannot check any of its certificates that are still live`,
      );
  }
}

/** Such modules are empty here, and a validator that found no deny list there might pass everything. */
function assertRunsOnNode(project: Project): void {
  const { origins, needingCloudflare } = project.plugins;
  const name = Object.values(customNames(project))
    .flat()
    .find((each) => needingCloudflare.includes(origins.get(each) as string));
  if (name)
    throw configError(
      ["plugins"],
      `"${origins.get(name)}", which has "${name}", imports a cloudflare: module, and \`kedge serve\` has none`,
    );
}

/** Throws a UsageError, or a SignerError if a key does not sign. */
export async function load(settings: LoadSettings): Promise<Loaded> {
  const project = await loadProject(settings.config);
  printConfigWarnings(project);
  const { config, slots } = separateSecrets(project);
  const tokens: Pkcs11Key[] = [];
  const pkcs11 = (token: SettingsOf<"pkcs11">): Pkcs11Key => {
    // A bare name is for the system's loader to find.
    const path = /[\\/]/.test(token.pkcs11_path) ? resolve(project.folder, token.pkcs11_path) : token.pkcs11_path;
    tokens.push(new Pkcs11Key({ ...token, pkcs11_path: path }));
    return tokens.at(-1) as Pkcs11Key;
  };
  const close = (): void => {
    for (const token of tokens) token.close();
  };
  return await inFile(project.path, async () => {
    assertRunsOnNode(project);
    const secrets = await secretsOf(slots, settings);
    const service = new Service(loadConfig(config, project.plugins), { ...WORKER_SIGNERS, pkcs11 });
    const ledger = service.config.file.ledger && {
      [LEDGER_BINDING]: await settings.ledger(),
      [ARCHIVE_BINDING]: new ArchiveFolder(settings.state),
    };
    const env = { ...secrets.values, ...ledger };
    const cas = await service.check(env);
    if (!settings.isLocal) {
      const problems = new Problems();
      checkForProduction(
        project,
        slots.map((slot) => ({ ...slot, value: secrets.values[slot.name] as string })),
        cas,
        problems,
      );
      problems.throwIfAny();
    }
    await printCaWarnings(project, cas);
    const { PAGE_FILES } = await import(pathToFileURL(libraryFile("server/page-files.js")).href);
    const app = buildApp(service, PAGE_FILES, {
      pageValidators: await pageValidatorsOf(project),
      revision: revisionOf(project, config),
    });
    return { service, env, cas, close, ...serving(app, env, close) };
  }).catch((error: unknown) => {
    close();
    throw error;
  });
}
