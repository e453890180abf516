// What NEW allows that OLD did not, and the reverse, from the two configs alone.

import { countOf, LimitError, toHex } from "../../base/index.ts";
import { type Authority, identityProviders, listedUsers } from "../../config/index.ts";
import type { CaChain } from "../../issue/index.ts";
import type { Scope } from "../../validator-api/index.ts";
import type { Certificate } from "../../x509/index.ts";
import { isConstrainedType } from "../../x509/index.ts";
import { findCallerGains } from "./caller-gains.ts";
import { findFrameGains } from "./frame-gains.ts";
import { Contrast, type Gain } from "./gains.ts";
import { NameGains } from "./name-gains.ts";
import { canonical, isSamePlugin, isSameStep, stepNamed } from "./sameness.ts";
import { Side, type Surveyed } from "./side.ts";

export interface PolicyChange {
  readonly authority: string;
  readonly message: string;
  /** A policy-test case without its `name` and `expect`, which one config signs and the other refuses. */
  readonly example?: object;
}

export interface PolicyDiff {
  readonly widened: PolicyChange[];
  readonly narrowed: PolicyChange[];
  readonly undecided: PolicyChange[];
}

function accessGains(before: Authority, after: Authority): Gain[] {
  return [
    ...(before.hasLedger && !after.hasLedger ? [{ what: "signing with no record in the ledger" }] : []),
    ...(before.ca.crl && !after.ca.crl ? [{ what: "certificates that cannot be revoked" }] : []),
    ...(before.ca.crl?.url && after.ca.crl && !after.ca.crl.url
      ? [{ what: "certificates that do not name their CRL" }]
      : []),
    ...(before.quota && (after.quota ?? Number.POSITIVE_INFINITY) > before.quota
      ? [{ what: `more than ${countOf(before.quota, "certificate")} an hour for one caller` }]
      : []),
    ...(after.acme && !before.acme ? [{ what: "ACME accounts, for static users" }] : []),
    ...(after.hasEst && !before.hasEst ? [{ what: "enrolment by EST" }] : []),
    ...(after.acme && before.acme && canonical(after.acme) !== canonical(before.acme)
      ? [
          {
            what: "ACME bindings and accounts under another secret",
            doubt: "it is not the same secret, or not from the same place",
          },
        ]
      : []),
    ...(after.preflight === "public" && before.preflight !== "public"
      ? [{ what: "reading the policy, for anyone" }]
      : []),
  ];
}

async function search(contrast: Contrast): Promise<void> {
  const { before, changed } = contrast;
  const names = new NameGains(contrast);
  const principals = await findCallerGains(contrast, names);
  const formsTried = new Set<string>();
  for (const principal of principals) {
    // Nothing in a frame depends on the caller, so one who can get a certificate is enough, with each kind of name.
    const served = await contrast.served(principal);
    const form = served?.baseline.names.map(({ place }) => place).join() ?? "";
    if (!served || formsTried.has(form)) continue;
    formsTried.add(form);
    await findFrameGains(contrast, served.asker);
  }
  const bearsOnNames = ({ allowed, deniedDomains, suspectText }: Scope): boolean =>
    Boolean(allowed ?? deniedDomains ?? suspectText);
  if (changed.has("issuable") || [...before.scopes].some(([name, scope]) => changed.has(name) && bearsOnNames(scope)))
    await names.find(principals);
}

async function gainsOf(before: Side, after: Side): Promise<Gain[]> {
  const contrast = new Contrast(before, after);
  const gains = accessGains(before.authority, after.authority);
  try {
    await search(contrast);
  } catch (error) {
    if (!(error instanceof LimitError)) throw error;
    gains.push({
      what: "more than is listed here",
      doubt: "the patterns and callers have too many combinations to try",
    });
  }
  return [...contrast.gains.values(), ...gains];
}

/** Changes whose effect cannot be worked out. */
function doubtsOf(old: Surveyed, next: Surveyed, before: Side, after: Side): string[] {
  const doubts: string[] = [];
  const [one, other] = [before.authority, after.authority];
  const callersOf = (authority: Authority): string =>
    canonical(
      [
        listedUsers(authority).map(([name, { groups }]) => [name, groups]),
        identityProviders(authority).map(({ issuer, userClaim, groupsClaim }) => ({ issuer, userClaim, groupsClaim })),
      ],
      true,
    );
  for (const name of new Set([...before.opaque, ...after.opaque].map((step) => step.name))) {
    const [was, is] = [stepNamed(one, name), stepNamed(other, name)];
    if (!was || !is)
      doubts.push(`The custom validator ${name} was ${was ? "removed" : "added"}, and what it refuses is not known`);
    else if (!isSamePlugin(name, one, other, [old.code.get(name), next.code.get(name)]))
      doubts.push(`The custom validator ${name} has other code, parameters or input`);
    else if (is.definition?.needs.includes("caller") && callersOf(one) !== callersOf(other))
      doubts.push(`The callers changed, and the custom validator ${name} reads them`);
  }
  for (const name of new Set([...before.scopes.keys(), ...after.scopes.keys()])) {
    const parameter = before.scopes.get(name)?.undecidable ?? after.scopes.get(name)?.undecidable;
    if (parameter && !isSameStep(name, one, other))
      doubts.push(`${parameter} of ${name} changed, and regular expressions are not compared`);
  }
  const directories = ({ issuer }: Side): string =>
    canonical(
      issuer?.limits
        ?.flatMap(({ permitted = [], excluded = [] }) =>
          [permitted, excluded].map((subtrees, list) =>
            subtrees.filter(({ type }) => !isConstrainedType(type)).map((subtree) => ({ list, ...subtree })),
          ),
        )
        .flat() ?? [],
      true,
    );
  if (directories(before) !== directories(after))
    doubts.push("The CA's constraints on directory names or other names changed, and those are not compared");
  return doubts;
}

function rootOf(chain: CaChain): Certificate {
  return chain.at(-1) as Certificate;
}

/** Where a CA's certificate comes from. */
function sourceOf({ ca: { cert, cert_path } }: Authority): string {
  return JSON.stringify(cert ?? cert_path);
}

async function compareAuthority(
  old: Surveyed,
  next: Surveyed,
  one: Authority,
  other: Authority,
  diff: PolicyDiff,
): Promise<void> {
  const authority = other.name;
  const [earlier, now] = [old.chains.get(one.ca.name), next.chains.get(other.ca.name)];
  // With only one CA at hand, its limits are taken for both, or they would show as changes.
  const [before, after] = [new Side(one, earlier ?? now), new Side(other, now ?? earlier)];
  const doubts = doubtsOf(old, next, before, after);
  if (!earlier || !now) {
    if (earlier || now || sourceOf(one) !== sourceOf(other))
      doubts.push("The CA may be another, and its certificate is not at hand to compare");
  } else if (toHex(rootOf(earlier).key.bytes) !== toHex(rootOf(now).key.bytes)) {
    diff.widened.push({
      authority,
      message: `Newly allowed: certificates for whoever trusts "${rootOf(now).subject}", which has another key`,
    });
    diff.narrowed.push({
      authority,
      message: `No longer allowed: certificates for whoever trusts only the earlier "${rootOf(earlier).subject}"`,
    });
  }
  for (const message of doubts) diff.undecided.push({ authority, message });
  for (const [list, from, to, verb] of [
    [diff.widened, before, after, "newly allowed"],
    [diff.narrowed, after, before, "no longer allowed"],
  ] as const) {
    for (const { what, example, doubt } of await gainsOf(from, to)) {
      if (doubt) diff.undecided.push({ authority, message: `Perhaps ${verb}: ${what} (${doubt})` });
      else list.push({ authority, message: `N${verb.slice(1)}: ${what}`, ...(example && { example }) });
    }
  }
}

/** `only` is the one authority to compare. */
export async function comparePolicies(old: Surveyed, next: Surveyed, only?: string): Promise<PolicyDiff> {
  const diff: PolicyDiff = { widened: [], narrowed: [], undecided: [] };
  for (const authority of only === undefined
    ? new Set([...old.config.authorities.keys(), ...next.config.authorities.keys()])
    : [only]) {
    const [one, other] = [old.config.authorities.get(authority), next.config.authorities.get(authority)];
    if (one && other) await compareAuthority(old, next, one, other, diff);
    else if (other)
      diff.widened.push({ authority, message: "Newly allowed: all that this authority signs, since it is new" });
    else
      diff.narrowed.push({ authority, message: "No longer allowed: all that this authority signed, since it is gone" });
  }
  return diff;
}
