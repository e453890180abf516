import type { LedgerEntry } from "../../server/ledger/index.ts";
import { isSamePlugin } from "../../src/analysis/access/index.ts";
import { syntheticCsrWithSans } from "../../src/analysis/advice/index.ts";
import { memoize } from "../../src/base/index.ts";
import { type Authority, findByAnyName, identityProviders } from "../../src/config/index.ts";
import { type Csr, InputError, readCsr } from "../../src/csr/index.ts";
import { policyForRenewal } from "../../src/delegation/index.ts";
import { parseAddress } from "../../src/names/index.ts";
import { type CheckOptions, type StepContext, withCommonNamesAsSans } from "../../src/policy/index.ts";
import {
  failedValidators,
  type Issuer,
  type Report,
  reportOf,
  resultOf,
  type ValidatorResult,
} from "../../src/validator-api/index.ts";
import { isBuiltIn } from "../../src/validators/index.ts";
import { readPemCertificate } from "../../src/x509/index.ts";
import { chainsOf, issuerIn } from "../project/ca.ts";
import { connectionFrom } from "../project/caller.ts";
import type { Project } from "../project/project.ts";
import { delegatedRenewal, nextCsr, renewsByCertificate } from "./delegated-renewal.ts";
import { agreedRenewal, protocolResult, renewalsOf } from "./renewal.ts";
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

/** Is called for each row or file that holds no readable CSR. `wasIssued` says whether it is for a live certificate. */
export type OnSkip = (what: string, why: string, wasIssued: boolean) => void;

export interface AuthorityVersion {
  readonly authority: Authority;
  readonly issuer: Issuer | undefined;
}

export async function versionOf(project: Project, name: string): Promise<AuthorityVersion | undefined> {
  const authority = findByAnyName(project.config.authorities, name);
  return authority && { authority, issuer: issuerIn(await chainsOf(project, [authority]), authority) };
}

export const AUTHORITY_REMOVED = reportOf(
  [resultOf("registration_authority", [{ code: "unknown_authority", message: "The config has no such authority" }])],
  [],
);
/** No change of policy would let a CSR pass that failed one of these checks. */
const NOT_OF_THE_POLICY = ["parse", "signature", "enrolment_token", "renewal"];
const NOT_RECORDED = { code: "not_recorded", message: "It reads a header or a claim that the ledger does not keep" };

/** Returns the recorded caller and connection. A custom validator that reads more than was recorded is deferred. */
function recordedContext(entry: LedgerEntry, groups: readonly string[], isToken: boolean): CheckOptions & StepContext {
  let missed = false;
  const miss = <Value>(value: Value, key?: PropertyKey): Value => {
    missed ||= key === undefined || !(key in entry.claims);
    return value;
  };
  const claims = new Proxy(entry.claims, {
    get: (target, key) => miss(Reflect.get(target, key), key),
    has: (target, key) => miss(key in target, key),
    getOwnPropertyDescriptor: (target, key) => miss(Reflect.getOwnPropertyDescriptor(target, key), key),
    ownKeys: (target) => miss(Reflect.ownKeys(target)),
  });
  const { ip, headers } = connectionFrom(entry.address ?? undefined);
  return {
    caller: { username: entry.caller, groups, claims: isToken ? claims : {}, claimsIncomplete: isToken },
    connection: {
      ip,
      get headers() {
        return miss(headers);
      },
    },
    valid_hours: entry.valid_hours,
    review(result) {
      const isUnsure = missed && !isBuiltIn(result.validator);
      missed = false;
      return isUnsure ? { validator: result.validator, status: "deferred", findings: [NOT_RECORDED] } : result;
    },
  };
}

/** Replays an entry under one version of its authority. A static user has the groups that this version gives. */
async function replayEntry(
  entry: LedgerEntry,
  csr: Csr,
  old: Authority,
  { authority, issuer }: AuthorityVersion,
): Promise<{ results: ValidatorResult[]; groups?: readonly string[] }> {
  const renewals = await renewalsOf({ username: entry.caller, groups: entry.groups }, entry.method, old, authority);
  const delegated = delegatedRenewal(entry, old, authority);
  const { groups, result } = delegated ?? agreedRenewal(renewals, entry.groups);
  if (!groups) return { results: [result as ValidatorResult] };
  const method = old.methods.find(({ name }) => name === entry.method);
  const isToken = method ? method.callers.kind === "provider" : identityProviders(old).length > 0;
  const isRenewal = renewsByCertificate(entry, old);
  const present = isRenewal && entry.certificate ? readPemCertificate(entry.certificate) : undefined;
  const own = entry.protocol === "acme" ? withCommonNamesAsSans(authority.policy) : authority.policy;
  const policy = present ? policyForRenewal(own, present) : own;
  const results = await policy.validate(policy.applyFixups(present ? nextCsr(csr, present) : csr), {
    ...recordedContext(entry, groups, isToken),
    // A renewal asks for no validity itself. The server keeps the earlier validity, as far as the authority allows.
    ...(isRenewal && { valid_hours: undefined }),
    issuer,
  });
  const access = [result, delegated ? undefined : protocolResult(entry.protocol, old, authority)].filter(
    (each) => each !== undefined,
  );
  return { results: [...access, ...results], groups };
}

/** Gives the recorded result to each custom validator that cannot be replayed, if its code and its input are unchanged. */
function asRecorded(
  results: readonly ValidatorResult[],
  entry: LedgerEntry,
  isUnchanged: (name: string) => boolean,
): Report {
  const recorded = (name: string): ValidatorResult | undefined =>
    entry.report ? entry.report.results.find(({ validator }) => validator === name) : resultOf(name, []);
  return reportOf(
    results.map(
      (result) =>
        (result.findings[0] === NOT_RECORDED && isUnchanged(result.validator) && recorded(result.validator)) || result,
    ),
    [],
  );
}

/** An ACME order that was refused has only names. */
function csrOfEntry({ csr, names, protocol, outcome }: LedgerEntry): Csr {
  if (csr !== null || protocol !== "acme" || outcome === "issued") return readCsr(csr ?? "").csr;
  return syntheticCsrWithSans(names.map((value) => ({ type: parseAddress(value) ? "ip" : "dns", value })));
}

/** Replays the live certificates, and then the refusals. A CSR's signature is not verified again, since no policy changes that. */
export async function* replayLedger(
  ledger: Ledger,
  old: Project,
  next: Project,
  authorities: readonly string[],
  onSkip: OnSkip,
): AsyncGenerator<Replayed> {
  for (const ra of authorities) {
    const [oldVersion, newVersion] = [(await versionOf(old, ra)) as AuthorityVersion, await versionOf(next, ra)];
    const isSame = memoize(
      (name: string) =>
        newVersion !== undefined &&
        isSamePlugin(name, oldVersion.authority, newVersion.authority, [
          old.plugins.code.get(name),
          next.plugins.code.get(name),
        ]),
    );
    for (const search of [{ expires_after: new Date().toISOString() }, { outcome: "refused" }]) {
      for await (const entry of entriesOf(ledger, ra, search)) {
        const wasIssued = entry.outcome === "issued";
        // No policy applies to the server's own certificate.
        if (entry.protocol === "serve") continue;
        // A revoked certificate is not meant to be renewed.
        if (entry.revoked_at) continue;
        if (entry.report && failedValidators(entry.report).some((name) => NOT_OF_THE_POLICY.includes(name))) continue;
        const { names, serial, caller, not_after, decided_at, request_id } = entry;
        let csr: Csr;
        try {
          csr = csrOfEntry(entry);
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          onSkip(`the ledger's entry ${request_id}`, error.message, wasIssued);
          continue;
        }
        const before = await replayEntry(entry, csr, oldVersion.authority, oldVersion);
        const after = newVersion && (await replayEntry(entry, csr, oldVersion.authority, newVersion));
        const isSameCaller = String(before.groups) === String(after?.groups);
        yield {
          about: { ra, names, serial, caller, not_after, decided_at, request_id },
          wasIssued,
          before: asRecorded(before.results, entry, () => true),
          after: after ? asRecorded(after.results, entry, (name) => isSameCaller && isSame(name)) : AUTHORITY_REMOVED,
        };
      }
    }
  }
}
