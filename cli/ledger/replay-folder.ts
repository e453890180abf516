// Replays a folder of CSRs under an old and a new config.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileError, readCsrFile, shownPath, UsageError } from "../../node/system/index.ts";
import { namesOf } from "../../server/ledger/index.ts";
import { type Authority, usersNamed } from "../../src/config/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { reportOf } from "../../src/validator-api/index.ts";
import { type CallerOptions, contextOf, unknownUserWarning } from "../project/caller.ts";
import type { Project } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import { agreedRenewal, renewalsOf, renewUser } from "./renewal.ts";
import { AUTHORITY_REMOVED, type AuthorityVersion, type OnSkip, type Replayed, versionOf } from "./replay.ts";

function filesIn(folder: string): string[] {
  try {
    const entries = readdirSync(folder, { withFileTypes: true, recursive: true });
    return entries
      .filter((entry) => !entry.isDirectory())
      .map((entry) => join(entry.parentPath, entry.name))
      .sort();
  } catch (error) {
    throw fileError("read", folder, error);
  }
}

/** Returns the verdict under NEW, for the caller that the flags describe under OLD. */
async function checkUnder(
  { authority, issuer }: AuthorityVersion,
  old: Authority,
  input: Uint8Array,
  options: CallerOptions,
): Promise<Report> {
  const { caller, connection } = contextOf(options, old);
  const [user] = caller ? usersNamed(old, caller.username) : [];
  const renewals = !caller
    ? []
    : user
      ? [await renewUser(caller.username, user, authority)]
      : await renewalsOf(caller, undefined, old, authority);
  // A caller whom OLD does not know either is taken as given.
  const { groups, result } =
    renewals.length > 0 ? agreedRenewal(renewals, caller?.groups ?? []) : { groups: caller?.groups, result: undefined };
  const { report } = await authority.policy.check(input, {
    caller: caller && { ...caller, groups: (!options.group && groups) || caller.groups },
    connection,
    issuer,
  });
  return result ? reportOf([result, ...report.results], report.warnings) : report;
}

/** A CSR counts as issued if the old config does not refuse it. */
export async function* replayFolder(
  folder: string,
  old: Project,
  next: Project,
  ra: string,
  options: CallerOptions,
  onSkip: OnSkip,
): AsyncGenerator<Replayed> {
  const [{ authority, issuer }, newVersion] = [
    (await versionOf(old, ra)) as AuthorityVersion,
    await versionOf(next, ra),
  ];
  const unknown = options.user !== undefined && unknownUserWarning(authority, options.user);
  if (unknown) printWarning(unknown);
  let found = false;
  for (const file of filesIn(folder)) {
    const input = await readCsrFile(file);
    const { csr, report } = await authority.policy.check(input, { ...contextOf(options, authority), issuer });
    if (!csr) {
      onSkip(shownPath(file), report.results[0]?.findings[0]?.message ?? "", false);
      continue;
    }
    found = true;
    yield {
      about: { ra, file: shownPath(file), names: namesOf(csr) },
      wasIssued: report.verdict !== "fail",
      before: report,
      after: newVersion ? await checkUnder(newVersion, authority, input, options) : AUTHORITY_REMOVED,
    };
  }
  if (!found) throw new UsageError(`There is no CSR in ${shownPath(folder)}`);
}
