// An IP address as a word: its family and then its bits. A range is then every word with a given prefix.
// The family is 4, 6, or m for an IPv4 address that is written in its IPv4-mapped form.

import { type Address, addressBytes, formatAddress, type Network } from "../../../names/index.ts";
import { anyOf, Language } from "../automata/index.ts";
import { PrefixIndex } from "./prefix-index.ts";

export const MAPPED_BITS: string = "0".repeat(80) + "1".repeat(16);
export const ADDRESS_WORDS: Language = Language.of("[4m][01]{32}|6[01]{128}").without(
  Language.of(`6${MAPPED_BITS}[01]*`),
);

export function bitsOf(address: Address): string {
  return address.map((byte) => byte.toString(2).padStart(8, "0")).join("");
}

export function prefixOf({ address, prefixLength }: Omit<Network, "entry">): string {
  return (address.length === 4 ? "4" : "6") + bitsOf(address).slice(0, prefixLength);
}

/** The words of a range. Validators read an IPv4-mapped address as the IPv4 address. */
export function rangeLanguage(prefix: string): Language {
  return Language.of(`${prefix.replace(/^4/, "[4m]")}[01]*`);
}

/** The bytes that a SAN holds for a word. A shorter word is padded with zeros. */
export function bytesOfWord(word: string): number[] {
  const bits = (word.startsWith("m") ? MAPPED_BITS : "") + word.slice(1);
  const bytes = bits.padEnd(word.startsWith("4") ? 32 : 128, "0").match(/.{8}/g) ?? [];
  return bytes.map((byte) => Number.parseInt(byte, 2));
}

export function addressText(word: string): string {
  const bytes = bytesOfWord(word);
  if (bytes[10] !== 0xff || bytes[11] !== 0xff) return formatAddress(bytes);
  // The last four bytes may be written in dotted decimal here, and `blacklist_names` then reads them as an address.
  const head = formatAddress([...bytes.slice(0, 12), 1, 1, 1, 1]).replace(/(?:101:101|1\.1\.1\.1)$/, "");
  return head + bytes.slice(12).join(".");
}

/** The words of an address that a CA's constraint holds, which gives a start and any mask. */
export function maskedLanguage(constraint: string, holdsMapped: boolean): Language {
  const [start = "", mask = ""] = constraint.split("/").map((half) => bitsOf(addressBytes(half)));
  const bits = [...start].map((bit, index) => (mask[index] === "1" ? bit : "[01]"));
  if (bits.length === 32) return Language.of((holdsMapped ? "[4m]" : "4") + bits.join(""));
  const fitsMapped = [...MAPPED_BITS].every((bit, index) => bits[index]?.includes(bit));
  return Language.of(anyOf([`6${bits.join("")}`, ...(fitsMapped ? [`m${bits.slice(96).join("")}`] : [])]));
}

/** A set of ranges, which can say what it lacks of another range. */
export class RangeSet {
  readonly #prefixes: PrefixIndex<string>;

  constructor(networks: readonly Network[]) {
    this.#prefixes = new PrefixIndex(networks.map(prefixOf), (prefix) => prefix);
  }

  /** The prefix of a range within this one of which the set holds no address. Undefined if the set holds them all. */
  gapIn(prefix: string): string | undefined {
    if (prefix === `6${MAPPED_BITS}` || this.#prefixes.above(prefix).length > 0) return undefined;
    if (!this.#prefixes.hasBelow(prefix)) return prefix;
    return this.gapIn(`${prefix}0`) ?? this.gapIn(`${prefix}1`);
  }
}
