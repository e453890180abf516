// The entries of a policy, and the subtrees of a CA, as shapes.

import { memoize, toBigInt } from "../../base/index.ts";
import {
  ANY_DEPTH,
  addressBytes,
  alphabetAt,
  type Domain,
  formatAddress,
  joinSegments,
  lowerAscii,
  maskAddress,
  type Network,
  type Segments,
  valueAlphabetAt,
} from "../../names/index.ts";
import type { AllowedEntry, Place } from "../../validator-api/index.ts";
import type { Subtree } from "../../x509/index.ts";
import { ANY_TEXT, type Shape, wildcardFor } from "./shapes.ts";

/** A placeholder's values. Undefined stands for any value. */
export type Values = (placeholder: string) => readonly string[] | undefined;

/** Some of the names that a validator, or a CA, allows or denies in one place. */
export interface NameSet {
  /** As the config has it. */
  readonly entry: string;
  readonly placeholders: readonly string[];
  shapes(values: Values): Shape[];
  /** For an entry of a validator's list. */
  readonly origin?: { readonly validator: string; readonly allowed: AllowedEntry };
  /** For an intersection, the entry that it is a part of. */
  readonly whole?: NameSet;
}

const LABEL = wildcardFor(/^$/);
const HOST = wildcardFor(/^[._*]$/);
const PLAIN_HOST = wildcardFor(/^[._]$/);

export function fixedSet(entry: string, texts: readonly string[], ignoresCase = false): NameSet {
  const shapes = texts.map((text) => ({ text, ignoresCase }));
  return { entry, placeholders: [], shapes: () => shapes };
}

/** Names in a place whose host is one of these. */
function onHosts(place: Place, hosts: readonly string[]): string[] {
  if (place === "uri")
    return hosts.flatMap((host) =>
      [`/${ANY_TEXT}`, "", `:443/${ANY_TEXT}`]
        .map((rest) => `https://${host}${rest}`)
        .concat(["", `/${ANY_TEXT}`, `:${ANY_TEXT}`].map((rest) => `${LABEL}://${host}${rest}`)),
    );
  return place === "dns" || place === "subject.CN"
    ? [...hosts]
    : hosts.map((host) => `${wildcardFor(/^[._+'=]$/)}@${host}`);
}

export function holdsHosts(place: Place): boolean {
  return ["dns", "email", "uri", "upn", "subject.CN", "subject.emailAddress"].includes(place);
}

export function everything(place: Place): NameSet {
  if (place === "ip") return fixedSet("any address", []);
  const hosts = holdsHosts(place) ? onHosts(place, [`${LABEL}.example.net`, HOST]) : [];
  const others = place.startsWith("subject.")
    ? [place === "subject.C" ? `${LABEL}${LABEL}` : ANY_TEXT]
    : place === "uri"
      ? [`urn:${ANY_TEXT}`]
      : [];
  return fixedSet("", place === "subject.CN" ? [...others, hosts[0] as string].reverse() : [...hosts, ...others]);
}

export function domainSet({ entry, name, includesItself }: Domain, place: Place): NameSet {
  const above = place === "dns" || place === "subject.CN" ? HOST : PLAIN_HOST;
  const hosts = name === "" ? [above] : [...(includesItself ? [name] : []), `${above}.${name}`];
  return fixedSet(entry, onHosts(place, hosts), true);
}

/** What a denial of these hosts or addresses covers. It finds them in a CN's free text too. */
export function deniedSet(entry: string, hosts: NameSet, place: Place): NameSet {
  const texts = hosts.shapes(() => undefined).map(({ text }) => text);
  const within = (text: string): string[] => [
    `${ANY_TEXT}:${text}`,
    `${ANY_TEXT} ${text}`,
    `${text} ${ANY_TEXT}`,
    `${ANY_TEXT} ${text} ${ANY_TEXT}`,
  ];
  return fixedSet(entry, place === "subject.CN" ? [...texts, ...texts.flatMap(within)] : texts, true);
}

export function addressSet(address: string, place: Place): NameSet {
  return fixedSet(address, onHosts(place, [address]));
}

function rowsOf(placeholders: readonly string[], values: Values): (string | undefined)[][] {
  return placeholders.reduce<(string | undefined)[][]>(
    (rows, placeholder) => rows.flatMap((row) => (values(placeholder) ?? [undefined]).map((value) => [...row, value])),
    [[]],
  );
}

const wildcardOf = memoize(wildcardFor);

function segmentsText(segments: Segments, row: readonly (string | undefined)[], allowsStar: boolean): string {
  return joinSegments(segments, (part, index) => {
    const alphabet = alphabetAt(segments, index, allowsStar);
    const isLabel = index < segments.labelCount;
    if (part === ANY_DEPTH && segments.type !== "text") return wildcardFor(alphabet, isLabel ? "." : "/");
    return part.replace(/%|\{(\d+)\}/g, (_, slot?: string) => {
      if (slot === undefined) return wildcardOf(alphabet);
      const value = row[Number(slot)];
      return value === undefined ? wildcardOf(valueAlphabetAt(segments, index)) : isLabel ? lowerAscii(value) : value;
    });
  });
}

export function entrySet(allowed: AllowedEntry, place: Place, allowsStar: boolean): NameSet {
  if (allowed.kind === "domain") return domainSet(allowed, place);
  const { entry, placeholders } = allowed;
  // Addresses are tried at the edges of the ranges.
  if (allowed.kind === "network") return fixedSet(entry, []);
  if (allowed.kind === "words") return fixedSet(entry, [entry], true);
  if (allowed.kind === "whole") {
    const shapes = (values: Values): Shape[] =>
      values(placeholders[0] as string)?.map((text) => ({ text, ignoresCase: place === "dns" })) ??
      everything(place).shapes(values);
    return { entry, placeholders, shapes };
  }
  const { segments } = allowed;
  const ignoresCase = segments.type === "host";
  return {
    entry,
    placeholders,
    shapes: (values) =>
      rowsOf(placeholders, values).map((row) => ({ text: segmentsText(segments, row, allowsStar), ignoresCase })),
  };
}

const SUBTREE_PLACES: Readonly<Partial<Record<Place, Subtree["type"]>>> = {
  dns: "dns",
  "subject.CN": "dns",
  email: "email",
  "subject.emailAddress": "email",
  uri: "uri",
};

/** The subtrees that bear on a place. Each set holds at least what its subtree does. */
export function subtreeSets(subtrees: readonly Subtree[], place: Place): NameSet[] {
  return subtrees
    .filter(({ type }) => type === SUBTREE_PLACES[place])
    .map(({ value }) => {
      if (/.@/.test(value)) return fixedSet(value, [value]);
      const name = lowerAscii(value.replace(/^[.@]/, ""));
      return domainSet({ entry: value, name, includesItself: !value.startsWith(".") }, place);
    });
}

export function subtreeNetworks(subtrees: readonly Subtree[]): Network[] {
  return subtrees
    .filter(({ type }) => type === "ip")
    .map(({ value }) => {
      const [address = [], mask = []] = value.split("/").map(addressBytes);
      const prefixLength = mask.reduce((bits, byte) => bits + Math.clz32(~(byte << 24)), 0);
      return { entry: value, address: maskAddress(address, prefixLength), prefixLength };
    });
}

/** The first address of each stretch that no range starts or ends within. */
export function edgesOf(networks: readonly Network[]): string[] {
  const edges = networks.flatMap(({ address, prefixLength }) => {
    const bits = BigInt(address.length * 8);
    const after = toBigInt(Uint8Array.from(address)) + (1n << (bits - BigInt(prefixLength)));
    return [address, address.map((_, index) => Number(BigInt.asUintN(8, after >> (bits - 8n - 8n * BigInt(index)))))];
  });
  return [...new Set(["203.0.113.1", "2001:db8::1", ...edges.map(formatAddress), "0.0.0.0", "::"])];
}
