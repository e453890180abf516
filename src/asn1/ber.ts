// Reads the tags and lengths of BER, and is used only for PKCS#7 wrappers. It decodes no values, so its cost is linear
// in the size of the input.

import { type Binary, LIMITS } from "../base/index.ts";
import { DerError, limitError } from "./reader.ts";
import { CONSTRUCTED, Tag } from "./tags.ts";

export interface BerNode {
  readonly tag: number;
  readonly whole: Binary;
  readonly content: Binary;
  readonly children: readonly BerNode[];
}

const END_OF_CONTENTS = "\0\0";

function readNode(binary: Binary, start: number, limit: number, depth: number): BerNode {
  if (depth > LIMITS.nesting) throw new DerError(`is nested over ${LIMITS.nesting} levels deep`);
  const tag = binary.charCodeAt(start);
  const first = binary.charCodeAt(start + 1);
  const isIndefinite = first === 0x80;
  const contentStart = start + 2 + (first > 0x80 ? first & 0x7f : 0);
  let length = first < 0x80 ? first : 0;
  for (let at = start + 2; at < contentStart; at++) length = length * 256 + binary.charCodeAt(at);
  const end = isIndefinite ? limit : contentStart + length;
  if (!(contentStart <= end && end <= limit) || (tag & 0x1f) === 0x1f || (isIndefinite && !(tag & CONSTRUCTED))) {
    throw new DerError("is malformed or cut off");
  }
  if (tag === Tag.oid && length > LIMITS.oidBytes) throw limitError(`holds an OID of over ${LIMITS.oidBytes} bytes`);
  const children: BerNode[] = [];
  let at = tag & CONSTRUCTED ? contentStart : end;
  while (isIndefinite ? at + 2 > limit || !binary.startsWith(END_OF_CONTENTS, at) : at < end) {
    const child = readNode(binary, at, end, depth + 1);
    children.push(child);
    at += child.whole.length;
  }
  const whole = binary.slice(start, isIndefinite ? at + END_OF_CONTENTS.length : at);
  return { tag, whole, content: binary.slice(contentStart, at), children };
}

/**
 * Throws a DerError whose message has no subject, as in "is malformed or cut off", so that the caller can supply one.
 */
export function readBer(binary: Binary): BerNode {
  const node = readNode(binary, 0, binary.length, 1);
  if (node.whole.length < binary.length) throw new DerError("has bytes left over at its end");
  return node;
}
