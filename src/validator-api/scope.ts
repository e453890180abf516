// Where a built-in validator's verdict can change. The analysis tries CSRs there, and the validators decide each one.
import type { Csr } from "../csr/index.ts";
import type { Domain, NamePattern, Network, Slot } from "../names/index.ts";

/** Where a CSR can hold a name: a type of SAN, or an attribute such as `subject.CN`. */
export type Place = Exclude<Slot, "cn"> | `subject.${string}`;

export type AllowedEntry = NamePattern | (Domain & { readonly kind: "domain" });

export interface Scope {
  /** What it allows in each place, where it allows anything there and not everything. */
  readonly allowed?: Readonly<Partial<Record<Place, readonly AllowedEntry[]>>>;
  /** Whether `%` and `**` match the `*` of a wildcard name. */
  readonly allowsStar?: boolean;
  /** The entries that a subject's emailAddress must match in a certificate for mail. */
  readonly allowedForMail?: readonly AllowedEntry[];
  readonly deniedDomains?: readonly Domain[];
  readonly deniedNetworks?: readonly Network[];
  /** The attributes that a subject must hold. */
  readonly required?: readonly string[];
  /** Text that it may refuse within a name, where a pattern would allow it. */
  readonly suspectText?: readonly string[];
  /** Other things that it may refuse, each as a change to a CSR. */
  readonly suspectCsrs?: readonly ((csr: Csr) => Csr)[];
  readonly extKeyUsages?: readonly string[];
  readonly extensions?: readonly string[];
  readonly keySizes?: Readonly<Record<string, number>>;
  readonly sources?: readonly Network[];
  readonly users?: readonly string[];
  readonly groups?: readonly string[];
  /** A parameter that is in use, and whose effect cannot be reasoned about. */
  readonly undecidable?: string | undefined;
  /** Findings that one instance of a pattern may get and another not, with no way to find the other. */
  readonly undecidableCodes?: readonly string[];
}

export function placeOf(slot: Slot): Place {
  return slot === "cn" ? "subject.CN" : slot;
}
