// What `request`, `enrol` and `renew` have in common: their flags about files and timing, and their output.

import { shownPath } from "../../node/system/index.ts";
import type { KeyKind } from "../../src/analysis/advice/index.ts";
import { print, printJson } from "../system/terminal.ts";
import type { CertificateStatus } from "./certificate-status.ts";
import { Reload } from "./reload.ts";
import { CsrRefusedError, type RenewalSettings, renewAndReload } from "./renew.ts";
import type { ServerOptions } from "./server.ts";
import { keepRenewing } from "./watch.ts";

export interface RenewingOptions extends ServerOptions {
  readonly json?: boolean;
  readonly key: string;
  readonly cert: string;
  readonly keyType?: KeyKind;
  readonly newKey?: boolean;
  readonly ifDue?: boolean;
  readonly watch?: boolean;
  readonly reload?: string;
  readonly reloadTimeout: number;
}

export function fileSettings(
  options: RenewingOptions,
): Pick<RenewalSettings, "keyType" | "rotatesKey" | "keyPath" | "certPath" | "reload"> {
  return {
    keyType: options.keyType,
    rotatesKey: options.newKey ?? false,
    keyPath: options.key,
    certPath: options.cert,
    reload: options.reload ? new Reload(options.reload, options.reloadTimeout, options.cert) : undefined,
  };
}

export function announce({ renewed, serial, notAfter }: CertificateStatus, { cert, json }: RenewingOptions): void {
  const not_after = new Date(notAfter).toISOString();
  if (json) printJson({ renewed, serial, not_after });
  else
    print(
      renewed
        ? `Wrote ${shownPath(cert)}, serial ${serial}, valid until ${not_after}.`
        : `${shownPath(cert)} is not due yet. It is valid until ${not_after}.`,
    );
}

/** With --json, a refusal's report goes to standard output too. */
export async function reportingRefusal<Result>(work: Promise<Result>, { json }: { json?: boolean }): Promise<Result> {
  return await work.catch((error: unknown) => {
    if (json && error instanceof CsrRefusedError) printJson(error.report);
    throw error;
  });
}

/** Renews now, or if it is due, or until the process is stopped, as the flags say. */
export async function renewAsAsked(settings: RenewalSettings, options: RenewingOptions): Promise<void> {
  const onStatus = (status: CertificateStatus): void => announce(status, options);
  if (options.watch) await keepRenewing(settings, onStatus);
  else await reportingRefusal(renewAndReload(settings, options.ifDue ? 0 : undefined, onStatus), options);
}
