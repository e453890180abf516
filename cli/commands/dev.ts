import { once } from "node:events";
import { join } from "node:path";
import { Miniflare, type MiniflareOptions } from "miniflare";
import { hasServedLedger } from "../../node/ledger/index.ts";
import { inFile, UsageError } from "../../node/system/index.ts";
import { migrate } from "../../server/ledger/sqlite/index.ts";
import { messageOf, printable } from "../../src/base/index.ts";
import { d1Connection, LEDGER_BINDING } from "../../worker/tools/index.ts";
import { bundleWorker, writeBuild } from "../bundle/bundle.ts";
import { loadSigners, separateForWorker } from "../bundle/worker-cas.ts";
import { firstSteps } from "../dev/first-steps.ts";
import { runtimeOptions } from "../dev/miniflare.ts";
import { printCaWarnings } from "../project/ca.ts";
import { type CommonOptions, loadProject, printConfigWarnings, stateFolder } from "../project/project.ts";
import { localSecrets, loopbackTls } from "../secrets/development.ts";
import { Exit } from "../system/exit.ts";
import { portOf } from "../system/port.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { paint, print, printError, printWarning } from "../system/terminal.ts";
import { Watcher } from "../system/watcher.ts";

interface DevOptions extends CommonOptions {
  readonly port: string;
  readonly state?: string;
  readonly https?: boolean;
}

interface Prepared {
  readonly runtime: MiniflareOptions;
  readonly hasLedger: boolean;
  readonly files: readonly string[];
  welcome(url: string): Promise<string[]>;
}

async function prepare(options: DevOptions, port: number): Promise<Prepared> {
  const project = await loadProject(options.config);
  printConfigWarnings(project);
  const state = stateFolder(options);
  const separated = await separateForWorker(project);
  const secrets = await inFile(project.path, () => localSecrets(separated.slots, state));
  const signers = await inFile(project.path, () => loadSigners(project, separated, secrets.values));
  await printCaWarnings(project, signers);
  const tls = options.https ? await loopbackTls(state) : undefined;
  const script = await bundleWorker(project, separated.config);
  await writeBuild(join(state, "build"), script);
  return {
    runtime: runtimeOptions({
      script,
      secrets: secrets.values,
      port,
      state,
      tls,
      onLog: (line) => print(printable(line)),
    }),
    hasLedger: project.config.file.ledger !== false,
    files: [project.path, ...project.plugins.files, ...separated.slots.flatMap(({ file }) => file ?? [])],
    welcome: (url) => firstSteps(project.config, { signers, secrets, url, state, trustRoot: tls?.rootFile }),
  };
}

async function start({ runtime, hasLedger }: Prepared, port: number): Promise<[Miniflare, URL]> {
  const miniflare = new Miniflare(runtime);
  try {
    const url = await miniflare.ready;
    if (hasLedger) await migrate(d1Connection(await miniflare.getD1Database(LEDGER_BINDING)));
    return [miniflare, url];
  } catch (error) {
    await miniflare.dispose().catch(() => undefined);
    const inUse = /already in use/i.test(messageOf(error));
    throw new UsageError(
      inUse
        ? `Port ${port} is in use. Choose another with --port or PORT`
        : `The Worker did not start: ${messageOf(error)}`,
    );
  }
}

export async function run(options: DevOptions): Promise<number> {
  const port = portOf(options.port);
  if (hasServedLedger(stateFolder(options)))
    printWarning(
      "`kedge serve` has a ledger in this state folder. `kedge dev` keeps its own, and shares no revocation with it",
    );
  const first = await prepare(options, port);
  const [miniflare, url] = await start(first, port);
  const watcher = new Watcher(async () => {
    try {
      const next = await prepare(options, Number(url.port));
      watcher.add(next.files);
      await miniflare.setOptions(next.runtime);
      print(paint("pass", "Reloaded."));
    } catch (error) {
      printError(error);
      printWarning("The change was not loaded. The last good config is still being served");
    }
  });
  watcher.add(first.files);
  print(`${paint("pass", "Kedge is serving")} ${url.origin}`, ...(await first.welcome(url.origin)));
  await once(stopSignal(), "abort");
  await watcher.close();
  await miniflare.dispose();
  return Exit.pass;
}
