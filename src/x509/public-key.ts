import { type Element, limitError, openBits, readMagnitude, readOid, readWholeBytes, Tag } from "../asn1/index.ts";
import { bitLength, LIMITS } from "../base/index.ts";
import {
  CURVES,
  type Curve,
  isNull,
  KeyOid,
  type PssParameters,
  readAlgorithm,
  readPssParameters,
  unsupportedName,
} from "./algorithms.ts";
import type { PublicKey } from "./types.ts";

export interface DsaKey {
  readonly p: Uint8Array;
  readonly q: Uint8Array;
  readonly g: Uint8Array;
  readonly y: Uint8Array;
}

/** A public key with what verification needs beyond the description that validators see. */
export interface KeyMaterial {
  readonly description: PublicKey;
  /** The content of the subjectPublicKey BIT STRING. */
  readonly bytes: Uint8Array;
  readonly curve?: Curve;
  readonly dsa?: DsaKey;
  /** The parameters to which an RSA-PSS key restricts its signatures. */
  readonly pss?: PssParameters | undefined;
}

function describeRsa(der: Uint8Array, key: Element, pssOnly: boolean): PublicKey {
  const numbers = openBits(key).last(Tag.sequence, "the RSA key").open();
  const modulus = readMagnitude(numbers.take(Tag.integer, "the RSA modulus"));
  const exponent = readMagnitude(numbers.last(Tag.integer, "the RSA exponent"));
  const bits = bitLength(modulus);
  if (Math.max(bits, bitLength(exponent)) > LIMITS.rsaBits) {
    throw limitError(`The RSA key is larger than the limit of ${LIMITS.rsaBits} bits`);
  }
  const name = `${pssOnly ? "RSA-PSS" : "RSA"} ${bits}`;
  return { type: "RSA", name, bits, der, rsa: { modulus, exponent, pssOnly } };
}

function readDsa(key: Element, parameters: Element | undefined): DsaKey {
  if (parameters?.tag !== Tag.sequence) throw key.fault("is a DSA key without its parameters");
  const numbers = parameters.open();
  return {
    p: readMagnitude(numbers.take(Tag.integer, "DSA's p")),
    q: readMagnitude(numbers.take(Tag.integer, "DSA's q")),
    g: readMagnitude(numbers.last(Tag.integer, "DSA's g")),
    y: readMagnitude(openBits(key).last(Tag.integer, "the DSA key")),
  };
}

/** A key of an unsupported type is read as `OTHER`, so that the rest of the CSR is still reported on. */
export function readPublicKey(info: Element): KeyMaterial {
  const der = info.derBytes;
  const fields = info.open();
  const { oid, parameters } = readAlgorithm(fields.take(Tag.sequence, "the key's algorithm"));
  const key = fields.last(Tag.bitString, "the public key");
  const bytes = readWholeBytes(key);
  const other = (name: string): KeyMaterial => ({ description: { type: "OTHER", name, bits: 0, der }, bytes });
  switch (oid) {
    case KeyOid.rsa:
      // The certificate copies the key's encoding, and some clients refuse an RSA key whose parameters are not NULL.
      if (!isNull(parameters)) throw key.fault("is an RSA key whose parameters are not NULL");
      return { description: describeRsa(der, key, false), bytes };
    case KeyOid.rsaPss:
      return { description: describeRsa(der, key, true), bytes, pss: parameters && readPssParameters(parameters) };
    case KeyOid.ec: {
      if (parameters?.tag !== Tag.oid) return other("EC with explicit curve parameters");
      const curveOid = readOid(parameters);
      const curve = CURVES[curveOid];
      if (!curve) return other(`EC ${unsupportedName(curveOid)}`);
      return { description: { type: "EC", name: `EC ${curve.name}`, bits: curve.bits, der }, bytes, curve };
    }
    case KeyOid.ed25519:
      if (parameters || bytes.length !== 32) throw key.fault("is a malformed Ed25519 key");
      return { description: { type: "ED25519", name: "Ed25519", bits: 256, der }, bytes };
    case KeyOid.dsa: {
      const dsa = readDsa(key, parameters);
      const bits = bitLength(dsa.p);
      return { description: { type: "DSA", name: `DSA ${bits}`, bits, der }, bytes, dsa };
    }
    default:
      return other(unsupportedName(oid));
  }
}
