// The name constraints of an intermediate, and the two ways to loosen them for clients that cannot parse them.

import "reflect-metadata";
import { Extension } from "@peculiar/x509";
import type { Permitted } from "../../src/analysis/access/index.ts";
import { contextTag, encode, sequence } from "../../src/asn1/index.ts";
import { type Binary, toBytes } from "../../src/base/index.ts";
import { maskAddress, parseNetwork } from "../../src/names/index.ts";
import {
  type Certificate,
  CONSTRAINED_TYPES,
  type ConstrainedType,
  ExtensionOid,
  encodeName,
  findExtension,
  NameTag,
} from "../../src/x509/index.ts";

export interface ConstraintChoices {
  readonly ipConstraints: boolean;
  readonly criticalConstraints: boolean;
}

export const STRICT: ConstraintChoices = { ipConstraints: true, criticalConstraints: true };

// RFC 2606 reserves this domain, so a name constraint that permits only this domain permits no real name.
const RESERVED_DOMAIN = "invalid";
const EVERY_ADDRESS = ["0.0.0.0/0", "::/0"];

function encodeSubtree(type: ConstrainedType, value: string): Binary {
  if (type !== "ip") return sequence(encodeName({ type, value }));
  const { address, prefixLength } = parseNetwork(value);
  const mask = maskAddress(
    address.map(() => 0xff),
    prefixLength,
  );
  return sequence(encode(NameTag.ip, String.fromCharCode(...address, ...mask)));
}

/** Returns the nameConstraints extension, or no extension if no type of name is bounded. */
export function nameConstraints(
  bounds: Permitted,
  { ipConstraints, criticalConstraints }: ConstraintChoices,
): Extension[] {
  const permitted = ipConstraints ? bounds : { ...bounds, ip: undefined };
  const allowed = CONSTRAINED_TYPES.flatMap((type) => {
    const subtrees = permitted[type]?.length === 0 && type !== "ip" ? [RESERVED_DOMAIN] : (permitted[type] ?? []);
    return subtrees.map((value) => encodeSubtree(type, value));
  });
  const excluded = permitted.ip?.length === 0 ? EVERY_ADDRESS.map((range) => encodeSubtree("ip", range)) : [];
  const lists = [allowed, excluded]
    .map((list, number) => (list.length > 0 ? encode(contextTag(number), list.join("")) : ""))
    .join("");
  if (!lists) return [];
  return [new Extension(ExtensionOid.nameConstraints, criticalConstraints, toBytes(sequence(lists)) as BufferSource)];
}

/** Reads the choices from an intermediate. Returns undefined if it has no name constraints, which show no choice. */
export function choicesIn(certificate: Certificate): ConstraintChoices | undefined {
  const extension = findExtension(certificate, ExtensionOid.nameConstraints);
  const { permitted = [], excluded = [] } = certificate.nameConstraints ?? {};
  return (
    extension && {
      ipConstraints: [...permitted, ...excluded].some(({ type }) => type === "ip"),
      criticalConstraints: extension.critical,
    }
  );
}
