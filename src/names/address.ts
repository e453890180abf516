import ipaddr from "ipaddr.js";
import { PatternError } from "./pattern-error.ts";

/** An IP address as 4 or 16 bytes. An IPv4-mapped IPv6 address is always held as its 4 IPv4 bytes. */
export type Address = readonly number[];

export interface Network {
  /** The range as it is written in the policy. */
  readonly entry: string;
  readonly address: Address;
  readonly prefixLength: number;
}

const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
// ipaddr.js also takes octal, hexadecimal and short forms, which clients read in different ways.
const DOTTED_DECIMAL = new RegExp(`^(?:${OCTET}\\.){3}${OCTET}$`);
const IPV6_SYNTAX = new RegExp(`^(?=.{2,45}$)[0-9a-f:]*:(?:[0-9a-f]*|ffff:(?:${OCTET}\\.){3}${OCTET})$`, "i");
const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];

export function addressFromBytes(bytes: ArrayLike<number>): Address {
  const all = Array.from(bytes);
  return all.length === 16 && MAPPED_PREFIX.every((byte, index) => all[index] === byte) ? all.slice(12) : all;
}

export function parseAddress(text: string): Address | undefined {
  if (DOTTED_DECIMAL.test(text)) return text.split(".").map(Number);
  if (!text.includes(":") || !IPV6_SYNTAX.test(text) || !ipaddr.IPv6.isValid(text)) return undefined;
  return addressFromBytes(ipaddr.IPv6.parse(text).toByteArray());
}

/** Returns the bytes of a valid address. Unlike `parseAddress`, it keeps all 16 bytes of an IPv4-mapped address. */
export function addressBytes(text: string): Address {
  return ipaddr.parse(text).toByteArray();
}

/**
 * Parses any form that `inet_aton` accepts, so that a name which a client might read as a denied address is refused.
 */
export function parseLooseAddress(text: string): Address | undefined {
  return text.length < 64 && ipaddr.isValid(text) ? addressFromBytes(ipaddr.parse(text).toByteArray()) : undefined;
}

export function formatAddress(address: Address): string {
  return address.length === 4 ? address.join(".") : ipaddr.fromByteArray([...address]).toString();
}

export function maskAddress(address: Address, prefixLength: number): Address {
  return address.map((byte, index) => byte & (0xff00 >> Math.max(0, Math.min(8, prefixLength - 8 * index))));
}

/** Parses a single address, or a range in CIDR notation. */
export function parseNetwork(entry: string): Network {
  const [text = "", length, ...rest] = entry.split("/");
  const address = parseAddress(text);
  if (!address || rest.length > 0) throw new PatternError("is not an IP address or a range such as 10.0.0.0/8");
  const written = text.includes(":") ? 128 : 32;
  const prefixLength = Number(length ?? written) - (written - address.length * 8);
  if (!/^(?:0|[1-9]\d*)$/.test(length ?? "0") || prefixLength < 0 || prefixLength > address.length * 8) {
    throw new PatternError(`needs a prefix length from ${written - address.length * 8} to ${written}`);
  }
  const start = formatAddress(maskAddress(address, prefixLength));
  // Host bits are refused, because 10.1.2.3/2 is more likely a typo than a wish to allow a quarter of the internet.
  if (start !== formatAddress(address)) {
    throw new PatternError(`has bits set beyond its prefix. Did you mean "${start}/${prefixLength}"?`);
  }
  return { entry, address, prefixLength };
}

export function containsNetwork(outer: Network, inner: Network): boolean {
  const start = maskAddress(inner.address, outer.prefixLength);
  return outer.prefixLength <= inner.prefixLength && start.join() === outer.address.join();
}

/** A list of ranges, indexed by prefix length so that look-ups do not get slower as the list grows. */
export class NetworkList {
  readonly entries: readonly string[];
  readonly #byLength = new Map<number, Map<string, string[]>>();

  constructor(networks: readonly Network[]) {
    this.entries = networks.map(({ entry }) => entry);
    for (const { entry, address, prefixLength } of networks) {
      const starts = this.#byLength.get(prefixLength) ?? new Map<string, string[]>();
      starts.set(address.join(), [...(starts.get(address.join()) ?? []), entry]);
      this.#byLength.set(prefixLength, starts);
    }
  }

  /** Returns the entries that contain the address. */
  find(address: Address): string[] {
    const found: string[] = [];
    for (const [length, starts] of this.#byLength)
      found.push(...(starts.get(maskAddress(address, length).join()) ?? []));
    return found;
  }
}

const PRIVATE_RANGES = [
  "10.0.0.0/8",
  "172.16.0.0/12",
  "192.168.0.0/16",
  "100.64.0.0/10",
  "127.0.0.0/8",
  "169.254.0.0/16",
  "::1",
  "fc00::/7",
  "fe80::/10",
];

/** Tells whether the whole range is private, loopback or link-local, and so is not routed on the internet. */
export function isPrivateNetwork(network: Network): boolean {
  return PRIVATE_RANGES.some((range) => containsNetwork(parseNetwork(range), network));
}
