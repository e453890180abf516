import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { ledgerToServe } from "../../node/ledger/index.ts";
import { PinError } from "../../node/pkcs11/index.ts";
import { NodeServer } from "../../node/serve/index.ts";
import { shownPath } from "../../node/system/index.ts";
import { countOf } from "../../src/base/index.ts";
import { DEVELOPMENT_CA } from "../secrets/development.ts";
import { type ServeOptions, settingsOf } from "../serve/settings.ts";
import { Exit } from "../system/exit.ts";
import { stopSignal } from "../system/stop-signal.ts";
import { paint, print, printError, printWarning } from "../system/terminal.ts";

export async function run(options: ServeOptions): Promise<number> {
  const settings = await settingsOf(options);
  const stopped = once(stopSignal(), "abort");
  const server = new NodeServer(settings);
  process.on("SIGHUP", () => void server.reload());
  const ledger = ledgerToServe(settings.state);
  const isNew = !existsSync(ledger);
  const urls = await server.start().catch(async (error: unknown) => {
    await server.stop();
    if (!(error instanceof PinError)) throw error;
    printError(error);
  });
  if (!urls) return Exit.pinRefused;
  if ([...server.running.cas.values()].some(({ issuer }) => issuer.subject === DEVELOPMENT_CA))
    printWarning(
      `This signs with the development CA. Its files and secrets are in ${shownPath(join(settings.state, "development"))}`,
    );
  const { publicUrl } = settings;
  const notes = [
    publicUrl && `Public URL: ${publicUrl.origin}${publicUrl.prefix}`,
    urls.crls && `CRLs over plain HTTP: ${urls.crls}/v1/crl/CA`,
    urls.metrics && `Metrics: ${urls.metrics}/metrics`,
    server.running.service.config.file.ledger
      ? `Ledger: ${shownPath(ledger)}${isNew ? ", new and empty" : ""}`
      : undefined,
  ];
  print(`${paint("pass", "Kedge is serving")} ${urls.main}`, ...notes.filter((note) => note !== undefined));
  await stopped;
  const { cutOff, linesLost } = await server.stop();
  if (cutOff > 0) printWarning(`${countOf(cutOff, "request")} did not finish in time`);
  if (linesLost > 0) printWarning(`The reader of the audit log did not take the last ${countOf(linesLost, "line")}`);
  // A plugin's own timers or sockets would keep the process alive.
  setTimeout(() => process.exit(), 1000).unref();
  return cutOff + linesLost > 0 ? Exit.fail : Exit.pass;
}
