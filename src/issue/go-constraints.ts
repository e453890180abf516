// Finds the name constraints that make Go refuse a CA certificate, and with it every certificate below that CA.

import { shorten } from "../base/index.ts";
import { addressBytes, parseAddress } from "../names/index.ts";
import type { Certificate, Subtree } from "../x509/index.ts";
import { isConstrainedType } from "../x509/index.ts";
import { showSubtree } from "./ca-limits.ts";
import { constrainedNames } from "./subtrees.ts";

// This is the local part of RFC 5321 section 4.1.2, with the obsolete escapes that Go also accepts.
const LOCAL_PART = /^(?:"(?:[^"\\\0\t\n\r]|\\[^\0\n\r])*"|(?:[\w!#$%&'*+/=?^`{|}~.-]|\\.)+)@/s;

function domainFault(domain: string): string | undefined {
  if (/[^!-~]/.test(domain)) return "a space or a control character";
  if (domain.endsWith(".")) return "a trailing dot";
  return domain.startsWith(".") || domain.includes("..") ? "an empty label" : undefined;
}

function mailboxFault(mailbox: string): string | undefined {
  const localPart = LOCAL_PART.exec(mailbox)?.[0];
  const hasStrayDot = localPart?.[0] !== '"' && /^\.|\.\.|\.@$/.test(localPart?.replace(/\\(.)/gs, "$1") ?? "");
  if (!localPart || hasStrayDot) return "no valid local part before the @";
  return domainFault(mailbox.slice(localPart.length));
}

function maskFault(range: string): string | undefined {
  const mask = addressBytes(range.split("/")[1] as string) ?? [];
  return mask
    .map((byte) => byte.toString(2).padStart(8, "0"))
    .join("")
    .includes("01")
    ? "a mask with holes"
    : undefined;
}

function subtreeFault({ type, value }: Subtree): string | undefined {
  if (!isConstrainedType(type)) return undefined;
  if (type === "ip") return maskFault(value);
  if (type === "email" && value.includes("@")) return mailboxFault(value);
  if (type === "uri" && parseAddress(value)) return "an IP address in place of a host name";
  return domainFault(value.replace(/^\./, ""));
}

/** Go 1.19 applies a CA's name constraints to the CA's own SANs, which RFC 5280 does not ask for. */
function ownSansOutside({ san }: Certificate, permitted: readonly Subtree[], excluded: readonly Subtree[]): string[] {
  return constrainedNames({ subject: [], commonNames: [], san }).flatMap(({ type, value, isWithin }, index) => {
    if (!isConstrainedType(san[index]?.type ?? "")) return [];
    const [allowed = [], denied = []] = [permitted, excluded].map((list) => list.filter((each) => each.type === type));
    const holds = (subtree: Subtree): boolean => isWithin?.(subtree.value, "wide") ?? false;
    const breached = denied.find((each) => !isWithin || holds(each)) ?? (allowed.some(holds) ? undefined : allowed[0]);
    return breached
      ? `has the SAN ${shorten(value)}, which Go refuses under the CA's own name constraint ${showSubtree(breached)}`
      : [];
  });
}

/** Each fault is a phrase that follows the CA's subject. */
export function goConstraintFaults(certificate: Certificate): string[] {
  if (!certificate.nameConstraints) return [];
  const { permitted, excluded } = certificate.nameConstraints;
  if (permitted.length + excluded.length === 0)
    return ["has an empty nameConstraints extension, which Go cannot parse"];
  const unparsed = [...permitted, ...excluded].flatMap((subtree) => {
    const fault = subtreeFault(subtree);
    return fault ? `has the name constraint "${showSubtree(subtree)}", which Go cannot parse because of ${fault}` : [];
  });
  return unparsed.length > 0 ? unparsed : ownSansOutside(certificate, permitted, excluded);
}
