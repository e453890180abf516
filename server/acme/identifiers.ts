// The names of an order: what the policy says of them, and whether a CSR holds exactly those names.

import { syntheticCsrWithSans } from "../../src/analysis/advice/index.ts";
import { isRecord, LIMITS, listOf, printable, shorten } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import { isHostName, normalizeHost, parseAddress } from "../../src/names/index.ts";
import { withoutCustomValidators } from "../../src/policy/index.ts";
import { type Finding, failedFindings, type Report, reportOf, resultOf } from "../../src/validator-api/index.ts";
import type { Identity } from "../auth/index.ts";
import { type AcmeIdentifier, searchKey } from "../ledger/index.ts";
import type { AcmeContext } from "./context.ts";
import type { Json } from "./jws.ts";
import { AcmeProblem, describeFinding, describeRefusal, malformed, problemType, unauthorized } from "./problem.ts";

const MAX_NAME_LENGTH = 253;

/** Spells the name as a parsed CSR would. */
export function canonicalName({ type, value }: AcmeIdentifier): string {
  return type === "ip" ? searchKey(value) : normalizeHost(value);
}

function keyOf(identifier: AcmeIdentifier): string {
  return `${identifier.type}:${canonicalName(identifier)}`;
}

export function distinct(identifiers: readonly AcmeIdentifier[]): AcmeIdentifier[] {
  return [...new Map(identifiers.map((identifier) => [keyOf(identifier), identifier])).values()];
}

function readIdentifier(written: unknown): AcmeIdentifier {
  const { type, value } = isRecord(written) ? written : ({} as Json);
  if (typeof type !== "string" || typeof value !== "string")
    throw malformed('An identifier must have a "type" and a "value"');
  if (type !== "dns" && type !== "ip")
    throw new AcmeProblem(
      400,
      "unsupportedIdentifier",
      `An identifier's type must be dns or ip, not "${shorten(type)}"`,
    );
  const isWellFormed =
    value.length <= MAX_NAME_LENGTH &&
    (type === "ip" ? parseAddress(value) : !/.\*|\*(?!\.)/.test(value) && isHostName(normalizeHost(value)));
  if (isWellFormed) return { type, value };
  const expected =
    type === "ip"
      ? "an IP address"
      : parseAddress(value)
        ? 'a host name. Ask for it with the type "ip"'
        : "a host name in ASCII, or *. and one";
  const detail = printable(`"${shorten(value)}" is not ${expected}`);
  const subproblems = [
    { type: problemType("rejectedIdentifier"), detail, identifier: { type, value: value.slice(0, MAX_NAME_LENGTH) } },
  ];
  throw new AcmeProblem(400, "rejectedIdentifier", detail, { subproblems });
}

export function readIdentifiers({ identifiers }: Json): AcmeIdentifier[] {
  if (!Array.isArray(identifiers) || identifiers.length === 0 || identifiers.length > LIMITS.names)
    throw malformed(`"identifiers" must be a list of 1 to ${LIMITS.names} names`);
  return identifiers.map(readIdentifier);
}

/** What the built-in validators refuse of these SANs, this caller and this source, whatever else the CSR holds. */
export async function reportOnNames(
  { authority, exchange }: AcmeContext,
  { caller }: Identity,
  names: readonly AcmeIdentifier[],
): Promise<Report> {
  const results = await withoutCustomValidators(authority.policy).validate(syntheticCsrWithSans(names), {
    caller,
    connection: exchange.connection,
    issuer: authority.signer.issuer,
  });
  const isSettled = ({ field = "", code }: Finding): boolean =>
    /^(?:san\[|caller$|connection$)/.test(field) || code === "over_limit";
  const refusals = results.map(({ validator, findings }) => resultOf(validator, findings.filter(isSettled)));
  return reportOf(
    refusals.filter(({ status }) => status === "fail"),
    [],
  );
}

export function orderRefusal(report: Report, names: readonly AcmeIdentifier[]): AcmeProblem {
  const type = problemType("rejectedIdentifier");
  const subproblems = failedFindings(report.results).flatMap((finding) => {
    const identifier = names[Number(/^san\[(\d+)\]/.exec(finding.field ?? "")?.[1])];
    return identifier ? [{ type, detail: describeFinding(finding), identifier }] : [];
  });
  const detail = describeRefusal(report);
  return subproblems.length > 0
    ? new AcmeProblem(400, "rejectedIdentifier", detail, { subproblems })
    : unauthorized(detail);
}

/** RFC 8555 section 7.4. `csr` is after fixups, which put each CN that is a host name or an address among the SANs. */
export function mismatchFindings(csr: Csr, identifiers: readonly AcmeIdentifier[]): Finding[] {
  const ordered = new Set(identifiers.map(keyOf));
  const values = new Set(identifiers.map(canonicalName));
  const held = new Set(csr.san.map(({ type, value }) => `${type}:${value}`));
  const extra = [
    ...[...held].filter((name) => !ordered.has(name)),
    ...csr.commonNames
      .filter((name) => !values.has(parseAddress(name) ? searchKey(name) : normalizeHost(name)))
      .map((name) => `CN=${name}`),
  ];
  const missing = [...ordered].filter((name) => !held.has(name));
  const fix = "The CSR must hold the order's names and no others";
  return [
    ...(extra.length > 0
      ? [
          {
            code: "name_not_ordered",
            message: `The order does not have ${listOf(
              extra.map((name) => shorten(name)),
              "or",
              20,
            )}`,
            fix,
          },
        ]
      : []),
    ...(missing.length > 0
      ? [{ code: "name_missing", message: `The CSR lacks ${listOf(missing, "and", 20)}`, fix }]
      : []),
  ];
}
