// Warns of a CN that OpenSSL and Go ignore, but that Java or GnuTLS checks against the CA's name constraints.

import { listOf, shorten } from "../base/index.ts";
import type { Csr } from "../csr/index.ts";
import { parseAddress } from "../names/index.ts";
import type { CaConstraints, Finding } from "../validator-api/index.ts";
import { type AlternativeName, addressName, ExtKeyUsageOid, hostName } from "../x509/index.ts";
import { constraintFindings } from "./ca-limits.ts";
import type { Draft } from "./draft.ts";
import { isWithinDnsSubtree } from "./subtrees.ts";

const JAVA_LABEL = /^[a-z\d][a-z\d-]*$/i;

/** Java reads the CN as an IP address if it can, or else as a DNS name, unless there is a SAN of that type. */
function javaNameOf({ commonNames, san }: Csr): AlternativeName | undefined {
  const commonName = commonNames.at(-1) ?? "";
  const address = parseAddress(commonName);
  // Java takes a number that fits 32 bits for an IPv4 address, then fails to parse it, and ignores the CN.
  if (/^\d+$/.test(commonName) && Number(commonName) < 2 ** 32) return undefined;
  const isHost = commonName.split(".").every((label) => JAVA_LABEL.test(label));
  const name = address ? addressName(address) : isHost ? hostName(commonName) : undefined;
  return san.some(({ type }) => type === name?.type) ? undefined : name;
}

function isRefusedByJava(csr: Csr, limits: CaConstraints): boolean {
  const name = javaNameOf(csr);
  return name !== undefined && constraintFindings({ subject: [], commonNames: [], san: [name] }, [limits]).length > 0;
}

/** GnuTLS reads any CN of a server certificate with no DNS SAN as a DNS name, and refuses more than one CN. */
function isRefusedByGnuTls({ commonNames, san }: Csr, { extKeyUsage }: Draft, limits: CaConstraints): boolean {
  const [commonName] = commonNames;
  if (!commonName || !extKeyUsage.includes(ExtKeyUsageOid.serverAuth) || san.some(({ type }) => type === "dns"))
    return false;
  const [allowed = [], denied = []] = [limits.permitted, limits.excluded].map((list) =>
    list?.filter(({ type }) => type === "dns"),
  );
  const holds = ({ value }: { value: string }): boolean => isWithinDnsSubtree(commonName, value);
  if (allowed.length + denied.length === 0) return false;
  return commonNames.length > 1 || denied.some(holds) || (allowed.length > 0 && !allowed.some(holds));
}

export function commonNameWarnings(csr: Csr, draft: Draft, chainLimits: readonly CaConstraints[]): Finding[] {
  const value = csr.commonNames.at(-1);
  if (value === undefined) return [];
  const byJava = chainLimits.find((limits) => isRefusedByJava(csr, limits));
  const byGnuTls = chainLimits.find((limits) => isRefusedByGnuTls(csr, draft, limits));
  const limits = byJava ?? byGnuTls;
  if (!limits) return [];
  const clients = listOf([...(byJava ? ["Java"] : []), ...(byGnuTls ? ["GnuTLS"] : [])], "and");
  const message = `${clients} will refuse this certificate, because the CN ${shorten(value)} is read as a host and is outside the name constraints of the CA "${limits.ca}"`;
  const remedies = [
    byJava &&
      (parseAddress(value)
        ? "For Java, use another CN"
        : "For Java, use a CN that cannot be a host name, such as an email address or a name with a space"),
    byGnuTls && "For GnuTLS, request only the extended key usage clientAuth",
    !(byJava && parseAddress(value)) && "Or add a DNS SAN that the CA permits",
  ];
  return [
    { code: "cn_outside_constraints", field: "subject.CN", value, message, fix: remedies.filter(Boolean).join(". ") },
  ];
}
