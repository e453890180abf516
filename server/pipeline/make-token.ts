// Makes an enrolment token for names that its maker can have.

import {
  adjustUntilAllowed,
  type CsrSpec,
  defaultSubject,
  syntheticCsr,
  syntheticCsrWithSans,
} from "../../src/analysis/advice/index.ts";
import type { SecretHolder } from "../../src/authentication/index.ts";
import { MINUTE, sha256Hex, toBytes } from "../../src/base/index.ts";
import { encodeToken, subjectFindings, tokenIdOf } from "../../src/delegation/index.ts";
import { withoutCustomValidators } from "../../src/policy/index.ts";
import {
  type Finding,
  failedFindings,
  failedValidators,
  type Report,
  reportOf,
  resultOf,
} from "../../src/validator-api/index.ts";
import { readPemBlocks, type SubjectAttribute, type TypedName } from "../../src/x509/index.ts";
import { type Identity, recallCaller, vouchingOf } from "../auth/index.ts";
import { audit, badBody, HttpError, type TracedConnection } from "../http/index.ts";
import { type Ledger, type NewToken, namesOf, tokenEntryOf } from "../ledger/index.ts";
import { auditedNames } from "./issue.ts";
import type { ReadyAuthority } from "./service.ts";

const MAX_UNUSED_TOKENS = 10_000;
// This is the most that a text field of a body may hold.
const MAX_TOKEN_LENGTH = 8192;

export interface TokenRequest {
  readonly san: readonly TypedName[];
  /** If it is undefined, the subject is the first host name as the CN, with whatever else the policy requires. */
  readonly subject: readonly SubjectAttribute[] | undefined;
  readonly validMinutes: number;
  readonly url: string;
}

/** The ledger does not have the token, so this tag cannot be used to test guesses at the secret. */
export function secretTagOf(token: string, { secretHash }: SecretHolder): Promise<string> {
  return sha256Hex(`${token} ${secretHash}`);
}

/**
 * Finds a CSR for these names that the policy accepts from this caller, or reports why there is none. The host's address
 * and its key are not known yet, so `source_cidrs` and custom validators wait until the token is used.
 */
async function acceptedCsr(
  authority: ReadyAuthority,
  { caller }: Identity,
  { san, subject }: TokenRequest,
): Promise<CsrSpec | Report> {
  const policy = withoutCustomValidators(authority.policy);
  const options = { caller, issuer: authority.signer.issuer };
  const rest = { key: "ec-p256", keyUsage: [], extKeyUsage: [], isCa: false } as const;
  const start: CsrSpec = { ...rest, san, subject: subject ?? defaultSubject(san) };
  const adjusted = await adjustUntilAllowed(policy, start, options);
  const spec = { ...(adjusted ?? start), san, ...(subject && { subject }), isCa: false };
  const results = [
    ...(await policy.validate(policy.applyFixups(syntheticCsr(spec)), options)),
    resultOf("enrolment_token", subjectFindings(spec.subject, san)),
  ];
  // If a name or the caller is refused, no key or subject was chosen, so findings about those would mislead.
  const isDecisive = ({ field = "" }: Finding): boolean => /^(?:san\[|caller$)/.test(field);
  const isSettled = failedFindings(results).some(isDecisive);
  const refusals = results
    .filter(({ status }) => status === "fail")
    .map(({ validator, findings }) => resultOf(validator, isSettled ? findings.filter(isDecisive) : findings))
    .filter(({ status }) => status === "fail");
  return refusals.length > 0 ? reportOf(refusals, []) : spec;
}

/** Resolves to a report if the policy refuses the names. Throws an HttpError. */
export async function makeToken(
  authority: ReadyAuthority,
  identity: Identity,
  connection: TracedConnection,
  asked: TokenRequest,
): Promise<NewToken | Report> {
  const { method, caller } = identity;
  const names = namesOf(syntheticCsrWithSans(asked.san));
  const audited = {
    authority: authority.name,
    user: caller.username,
    method,
    names: auditedNames(names),
  };
  const spec = await acceptedCsr(authority, identity, asked);
  if ("verdict" in spec) {
    audit(connection, "token_refused", { ...audited, failed: failedValidators(spec) });
    return spec;
  }
  const token = await encodeToken({
    url: asked.url,
    authority: authority.name,
    root: await sha256Hex(toBytes(readPemBlocks(authority.signer.pem).at(-1)?.der ?? "")),
    san: [...spec.san],
    subject: [...spec.subject],
    key: spec.key,
    keyUsage: [...spec.keyUsage],
    extKeyUsage: [...spec.extKeyUsage],
  });
  if (token.length > MAX_TOKEN_LENGTH)
    throw badBody(
      `A token for these names would be over the limit of ${MAX_TOKEN_LENGTH} characters. Give fewer names`,
    );
  const maker = { caller: caller.username, method, vouching: vouchingOf(authority.methods, identity) ?? null };
  const recalled = await recallCaller(authority.methods, maker);
  if (typeof recalled === "string") throw new HttpError(403, "forbidden", `Your token could not be used: ${recalled}`);
  const now = Date.now();
  const stored = {
    ...maker,
    id: await tokenIdOf(token),
    authority: authority.name,
    secret_tag: recalled.holder ? await secretTagOf(token, recalled.holder) : null,
    names,
    created_at: now,
    expires_at: now + asked.validMinutes * MINUTE,
    status: "unused",
    serial: null,
  } as const;
  if (!(await (authority.ledger as Ledger).tokens(authority.names).add(stored, MAX_UNUSED_TOKENS))) {
    const message = `You have ${MAX_UNUSED_TOKENS} unused tokens, which is the limit. Cancel some, or let them expire`;
    throw new HttpError(429, "too_many_tokens", message, { "Retry-After": "60" });
  }
  const { id, expires_at } = tokenEntryOf(stored);
  audit(connection, "token_made", { ...audited, token_id: id, expires_at });
  const { renewal } = authority;
  const renewable = renewal !== undefined && (!maker.vouching || renewal.maxDays !== undefined);
  return { token, id, expires_at, names, url: asked.url, renewable };
}
