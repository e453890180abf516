import { Tag } from "../asn1/index.ts";
import type { Csr } from "../csr/index.ts";
import { isHostName, normalizeHost, parseAddress } from "../names/index.ts";
import { type AlternativeName, addressName, hostName } from "../x509/index.ts";

export interface Fixup {
  readonly description: string;
  apply(csr: Csr): Csr;
}

function asAlternativeName(commonName: string): AlternativeName | undefined {
  const address = parseAddress(commonName);
  if (address) return addressName(address);
  return isHostName(normalizeHost(commonName)) ? hostName(commonName) : undefined;
}

function enforceAlternativeNamesPresent(csr: Csr): Csr {
  const san = [...csr.san];
  for (const commonName of csr.commonNames) {
    const name = asAlternativeName(commonName);
    if (name && !san.some(({ type, value }) => type === name.type && value === name.value)) {
      san.push({ ...name, added: true });
    }
  }
  return san.length === csr.san.length ? csr : { ...csr, san };
}

// This is ub-common-name in RFC 5280 appendix A.1.
const MAX_COMMON_NAME_LENGTH = 64;

/** A DNS SAN that spells an address is skipped, because clients would read that CN as an IP address. */
function fitsCommonName({ type, value }: AlternativeName): boolean {
  return type === "dns" && value.length <= MAX_COMMON_NAME_LENGTH && !parseAddress(value);
}

function commonNameFromSan(csr: Csr): Csr {
  if (csr.commonNames.length > 0) return csr;
  const value = csr.san.find(fitsCommonName)?.value;
  if (!value) return csr;
  const added = { type: "CN", value, tag: Tag.utf8String, added: true } as const;
  return { ...csr, subject: [...csr.subject, added], commonNames: [value] };
}

export const FIXUPS: Readonly<Record<string, Fixup>> = {
  enforce_alternative_names_present: {
    description: "A CN that is a host name or address is copied into the SANs, where clients look for it.",
    apply: enforceAlternativeNamesPresent,
  },
  common_name_from_san: {
    description: "A CSR with no CN gets its first DNS SAN of at most 64 characters as the CN.",
    apply: commonNameFromSan,
  },
};
