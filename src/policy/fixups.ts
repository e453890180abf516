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

export const FIXUPS: Readonly<Record<string, Fixup>> = {
  enforce_alternative_names_present: {
    description: "A CN that is a host name or address is copied into the SANs, where clients look for it.",
    apply: enforceAlternativeNamesPresent,
  },
};
