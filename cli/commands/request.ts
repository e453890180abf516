import { shownPath, UsageError } from "../../node/system/index.ts";
import {
  type CsrContents,
  type KeyKind,
  type NameSpec,
  parseName,
  parseSubject,
  parseTyped,
  usualSubject,
} from "../../src/analysis/advice/index.ts";
import { Problems, read } from "../../src/validator-api/index.ts";
import { extKeyUsageList } from "../../src/validators/index.ts";
import type { CertificateStatus } from "../client/certificate-status.ts";
import { Reload } from "../client/reload.ts";
import { CsrRefusedError, type RenewalSettings, renewAndReload } from "../client/renew.ts";
import { Server, type ServerOptions } from "../client/server.ts";
import { keepRenewing } from "../client/watch.ts";
import { Exit } from "../system/exit.ts";
import { print, printJson } from "../system/terminal.ts";

interface RequestOptions extends ServerOptions {
  readonly json?: boolean;
  readonly ra: string;
  readonly key: string;
  readonly cert: string;
  readonly keyType?: KeyKind;
  readonly newKey?: boolean;
  readonly subject?: string;
  readonly usage?: string[];
  readonly validHours?: number;
  readonly ifDue?: boolean;
  readonly watch?: boolean;
  readonly reload?: string;
  readonly reloadTimeout: number;
}

function contentsOf(names: readonly string[], { subject, usage = [] }: RequestOptions): CsrContents {
  const san: NameSpec[] = names.map((name) => parseTyped(parseName, name));
  if (san.length === 0 && !subject) throw new UsageError("Give at least one name, or --subject");
  const problems = new Problems();
  const extKeyUsage = read(extKeyUsageList, usage, ["--usage"], problems);
  problems.throwIfAny();
  return {
    subject: subject === undefined ? usualSubject(san) : parseTyped(parseSubject, subject),
    san,
    keyUsage: [],
    extKeyUsage,
    isCa: false,
  };
}

function announce({ renewed, serial, notAfter }: CertificateStatus, { cert, json }: RequestOptions): void {
  const not_after = new Date(notAfter).toISOString();
  if (json) printJson({ renewed, serial, not_after });
  else
    print(
      renewed
        ? `Wrote ${shownPath(cert)}, serial ${serial}, valid until ${not_after}.`
        : `${shownPath(cert)} is not due yet. It is valid until ${not_after}.`,
    );
}

export async function run(names: string[], options: RequestOptions): Promise<number> {
  const settings: RenewalSettings = {
    server: new Server(options),
    authority: options.ra,
    contents: contentsOf(names, options),
    keyType: options.keyType,
    rotatesKey: options.newKey ?? false,
    validHours: options.validHours,
    keyPath: options.key,
    certPath: options.cert,
    reload: options.reload ? new Reload(options.reload, options.reloadTimeout, options.cert) : undefined,
  };
  const onStatus = (status: CertificateStatus): void => announce(status, options);
  if (options.watch) await keepRenewing(settings, onStatus);
  else {
    await renewAndReload(settings, options.ifDue ? 0 : undefined, onStatus).catch((error: unknown) => {
      if (options.json && error instanceof CsrRefusedError) printJson(error.report);
      throw error;
    });
  }
  return Exit.pass;
}
