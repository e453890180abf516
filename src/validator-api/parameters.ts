// Parameters that several validators take.

import { spellingHint } from "../base/index.ts";
import { type Domain, type Network, PatternError, parseDomain, parseNetwork } from "../names/index.ts";
import { isOid } from "../x509/index.ts";
import { defaulted, list, parsed, type Schema } from "./schema-parts.ts";

export function domains(description: string): Schema<Domain[]> {
  const form = '".example.com" is any name below it; "example.com" is that name too.';
  return defaulted(`${description} ${form}`, list(parsed(parseDomain)), []);
}

export function networks(description: string): Schema<Network[]> {
  return defaulted(`${description} IPv4 or IPv6, as in "10.0.0.0/8".`, list(parsed(parseNetwork)), []);
}

/** Returns a parser that turns a name from `table`, or a dotted OID, into an OID. */
export function oidReader(table: Readonly<Record<string, string>>, noun: string): (entry: string) => string {
  return (entry) => {
    if (isOid(entry)) return entry;
    if (Object.hasOwn(table, entry)) return table[entry] as string;
    throw new PatternError(`is neither ${noun} nor an OID. ${spellingHint(entry, Object.keys(table))}`);
  };
}

export function namedOids(table: Readonly<Record<string, string>>, noun: string): Schema<string[]> {
  return list(parsed(oidReader(table, noun), Object.keys(table)));
}

export function entriesOf(...lists: (readonly { entry: string }[])[]): string[] {
  return lists.flat().map(({ entry }) => entry);
}
