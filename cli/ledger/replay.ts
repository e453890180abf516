// Puts past CSRs to an old and a new config.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { type LedgerEntry, namesOf } from "../../ledger/index.ts";
import type { Authority, JwtMethod } from "../../src/config/index.ts";
import { type Csr, readCsr } from "../../src/csr/index.ts";
import {
  type Caller,
  failedValidators,
  type Issuer,
  type Report,
  reportOf,
  resultOf,
  type ValidatorResult,
} from "../../src/kit/index.ts";
import { chainsOf, issuerIn } from "../project/ca.ts";
import { type CallerOptions, configuredGroups, connectionFrom, contextOf } from "../project/caller.ts";
import type { Project } from "../project/project.ts";
import { UsageError } from "../system/exit.ts";
import { fileError, readCsrFile, shownPath } from "../system/files.ts";
import { entriesOf, type Ledger } from "./source.ts";

export interface Replayed {
  /** What identifies the CSR: a file, or its entry in the ledger. */
  readonly about: { readonly ra: string; readonly names: readonly string[]; readonly file?: string } & Partial<
    Pick<LedgerEntry, "serial" | "caller" | "not_after" | "decided_at" | "request_id">
  >;
  readonly wasIssued: boolean;
  readonly before: Report;
  readonly after: Report;
}

interface Side {
  readonly authority: Authority | undefined;
  readonly issuer: Issuer | undefined;
}

async function sideOf(project: Project, name: string): Promise<Side> {
  const authority = project.config.authorities.get(name);
  return { authority, issuer: authority && issuerIn(await chainsOf(project, [authority]), authority) };
}

function refusal(validator: string, code: string, message: string): Report {
  return reportOf([resultOf(validator, [{ code, message }])], []);
}

const AUTHORITY_REMOVED = refusal("registration_authority", "unknown_authority", "The config has no such authority");
const CALLER_REMOVED = refusal("authentication", "unauthenticated", "The authority does not accept this caller");
const TOKEN_RULES_CHANGED: ValidatorResult = {
  validator: "authentication",
  status: "deferred",
  findings: [
    {
      code: "token_rules_changed",
      message: "The rules for this issuer's tokens changed, and the ledger keeps no token to try them on",
    },
  ],
};

function tokenRules({ audience, required_claims, user_claim, groups_claim }: JwtMethod): string {
  return JSON.stringify([audience, required_claims, user_claim, groups_claim]);
}

/** A static user has the groups that this config gives. A token's are taken as they were recorded. */
async function replayEntry(entry: LedgerEntry, csr: Csr, { authority, issuer }: Side, old: Project): Promise<Report> {
  if (!authority) return AUTHORITY_REMOVED;
  const method = old.config.file.authentication[entry.method];
  const groups = method?.backend === "static" ? configuredGroups(authority, entry.caller) : entry.groups;
  const sameIssuer = authority.methods.filter(
    (each) => each.backend === "jwt" && method?.backend === "jwt" && each.issuer === method.issuer,
  ) as JwtMethod[];
  if (!groups || (method?.backend === "jwt" && sameIssuer.length === 0)) return CALLER_REMOVED;
  const caller: Caller = {
    username: entry.caller,
    groups,
    claims: entry.claims,
    claimsIncomplete: method?.backend !== "static",
  };
  const { policy } = authority;
  const results = await policy.validate(policy.applyFixups(csr), {
    caller,
    connection: connectionFrom(entry.address ?? undefined),
    issuer,
  });
  const rulesChanged = method?.backend === "jwt" && !sameIssuer.some((each) => tokenRules(each) === tokenRules(method));
  return reportOf(rulesChanged ? [TOKEN_RULES_CHANGED, ...results] : results, []);
}

/** Live certificates, then refusals. Signatures are taken from the record: no policy changes them. */
export async function* replayLedger(
  ledger: Ledger,
  old: Project,
  next: Project,
  authorities: readonly string[],
): AsyncGenerator<Replayed> {
  for (const ra of authorities) {
    const [oldSide, newSide] = [await sideOf(old, ra), await sideOf(next, ra)];
    for (const search of [{ expires_after: new Date().toISOString() }, { outcome: "refused" }]) {
      for await (const entry of entriesOf(ledger, ra, search)) {
        if (!entry.csr || (entry.report && failedValidators(entry.report).includes("signature"))) continue;
        const { csr } = readCsr(entry.csr);
        const { names, serial, caller, not_after, decided_at, request_id } = entry;
        yield {
          about: { ra, names, serial, caller, not_after, decided_at, request_id },
          wasIssued: entry.outcome === "issued",
          before: await replayEntry(entry, csr, oldSide, old),
          after: await replayEntry(entry, csr, newSide, old),
        };
      }
    }
  }
}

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

/** A CSR counts as issued if the old config does not refuse it. `onSkip` hears of files that hold none. */
export async function* replayFolder(
  folder: string,
  old: Project,
  next: Project,
  ra: string,
  options: CallerOptions,
  onSkip: (file: string, why: string) => void,
): AsyncGenerator<Replayed> {
  const sides = [await sideOf(old, ra), await sideOf(next, ra)];
  let found = false;
  for (const file of filesIn(folder)) {
    const input = await readCsrFile(file);
    const [before, after] = await Promise.all(
      sides.map(({ authority, issuer }) =>
        authority?.policy.check(input, { ...contextOf(options, authority), issuer }),
      ),
    );
    if (!before?.csr) {
      onSkip(shownPath(file), before?.report.results[0]?.findings[0]?.message ?? "");
      continue;
    }
    found = true;
    const about = { ra, file: shownPath(file), names: namesOf(before.csr) };
    yield {
      about,
      wasIssued: before.report.verdict !== "fail",
      before: before.report,
      after: after?.report ?? AUTHORITY_REMOVED,
    };
  }
  if (!found) throw new UsageError(`There is no CSR in ${shownPath(folder)}`);
}
