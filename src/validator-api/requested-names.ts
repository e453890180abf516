import { shorten } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { type AlternativeName, principalNameOf } from "../x509/index.ts";
import type { Finding } from "./report.ts";

/** A CN or a SAN, with its place in the CSR. */
export interface RequestedName {
  readonly type: AlternativeName["type"] | "cn" | "upn";
  readonly field: string;
  readonly value: string;
  readonly added?: true | undefined;
}

export const TYPE_NAMES: Readonly<Record<RequestedName["type"], string>> = {
  cn: "a common name",
  dns: "a DNS name",
  ip: "an IP address",
  email: "an email address",
  uri: "a URI",
  upn: "a user principal name (UPN)",
  otherName: "an otherName",
  directoryName: "a directory name",
  registeredID: "a registered ID",
};

export function commonNamesOf(csr: Csr): RequestedName[] {
  const added = csr.subject.at(-1)?.added;
  return csr.commonNames.map((value) => ({ type: "cn", field: "subject.CN", value, added }));
}

export function alternativeNamesOf(csr: Pick<Csr, "san">): RequestedName[] {
  return csr.san.map((name, index) => {
    const upn = principalNameOf(name);
    return {
      type: upn === undefined ? name.type : "upn",
      field: `san[${index}]`,
      value: upn ?? name.value,
      added: name.added,
    };
  });
}

export function subjectEmailsOf(csr: Csr): RequestedName[] {
  return csr.subject
    .filter(({ type }) => type === "emailAddress")
    .map(({ value }) => ({ type: "email", field: "subject.emailAddress", value }));
}

export function allNamesOf(csr: Csr): RequestedName[] {
  return commonNamesOf(csr).concat(alternativeNamesOf(csr));
}

/** Makes a finding whose message starts with the name. */
export function aboutName(name: Omit<RequestedName, "type">, code: string, problem: string, fix: string): Finding {
  const origin = name.field === "subject.CN" ? ", copied from a SAN into the CN," : ", copied from the CN,";
  const shown = `${shorten(name.value) || "An empty name"}${name.added ? origin : ""}`;
  return { code, field: name.field, value: name.value, message: `${shown} ${problem}`, fix };
}

/** Runs `check` on each item, and collects the findings. */
export function findingsOf<Item>(items: readonly Item[], check: (item: Item) => Finding | undefined): Finding[] {
  const findings: Finding[] = [];
  for (const item of items) {
    const finding = check(item);
    if (finding) findings.push(finding);
  }
  return findings;
}
