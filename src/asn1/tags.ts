export const Tag = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  utf8String: 0x0c,
  numericString: 0x12,
  printableString: 0x13,
  teletexString: 0x14,
  ia5String: 0x16,
  utcTime: 0x17,
  generalizedTime: 0x18,
  universalString: 0x1c,
  bmpString: 0x1e,
  sequence: 0x30,
  set: 0x31,
} as const;

export const CONSTRUCTED = 0x20;

/** The tag of a constructed context-specific element, `[number]`. */
export function contextTag(number: number): number {
  return 0xa0 | number;
}

export function tagName(tag: number): string {
  if (tag >> 6 === 2) return `[${tag & 0x1f}]`;
  const name = Object.entries(Tag).find(([, value]) => value === tag)?.[0];
  return name?.replace(/[A-Z]/g, " $&").toUpperCase() ?? `tag 0x${tag.toString(16)}`;
}
