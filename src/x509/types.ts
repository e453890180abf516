export interface SubjectAttribute {
  /** The attribute's short name, such as `CN`, or its OID if it has no short name. */
  readonly type: string;
  readonly value: string;
  /** The ASN.1 tag of the value's string type. */
  readonly tag?: number;
  /** This is set if the attribute is in the same multi-valued RDN as the attribute before it. */
  readonly joined?: true;
  /** This is set if a fixup added the attribute, which the CSR's subject does not have. */
  readonly added?: true;
}

export interface AlternativeName {
  readonly type: "dns" | "ip" | "email" | "uri" | "otherName" | "directoryName" | "registeredID";
  /** Host names are in lower case with no trailing dot. An IPv4-mapped address is given as IPv4. */
  readonly value: string;
  /** The GeneralName's DER as the certificate would carry it, one character for each byte. */
  readonly encoded: string;
  /** This is set if a fixup added the name, which the CSR did not request as a SAN. */
  readonly added?: true;
}

export interface PublicKey {
  readonly type: "RSA" | "DSA" | "EC" | "ED25519" | "OTHER";
  /** The key's name for display, such as `RSA 2048` or `EC P-256`. */
  readonly name: string;
  readonly bits: number;
  /** The SubjectPublicKeyInfo. */
  readonly der: Uint8Array;
  readonly rsa?: { readonly modulus: Uint8Array; readonly exponent: Uint8Array; readonly pssOnly: boolean };
}

export interface Extension {
  readonly oid: string;
  readonly critical: boolean;
  /** The DER inside the extension's OCTET STRING. */
  readonly value: Uint8Array;
}

export type KeyUsage =
  | "digitalSignature"
  | "nonRepudiation"
  | "keyEncipherment"
  | "dataEncipherment"
  | "keyAgreement"
  | "keyCertSign"
  | "cRLSign"
  | "encipherOnly"
  | "decipherOnly";
