// What CSRs and X.509 certificates share: OIDs, distinguished names, keys, extensions and signatures.

export type { SignatureAlgorithm } from "./algorithms.ts";
export { hashOid, readSignatureAlgorithm, SIGNATURES } from "./algorithms.ts";
export {
  addressName,
  encodeName,
  hostName,
  NameTag,
  principalNameOf,
  readAlternativeName,
  type TypedName,
  UPN,
} from "./alternative-names.ts";
export { type Certificate, findExtension, readCertificate, readPemCertificate, serialOf } from "./certificate.ts";
export { type DerKind, derItems } from "./der-kinds.ts";
export { comparableName, formatName, needsUtf8, portableName, readName } from "./distinguished-name.ts";
export { type EncodedExtension, readExtensions, readExtensionValues } from "./extensions.ts";
export { authorityKeyIdentifier, issuerId, keyFingerprint } from "./identity.ts";
export { unsupportedKey } from "./key-support.ts";
export type { NameConstraints, Subtree } from "./name-constraints.ts";
export { CONSTRAINED_TYPES, type ConstrainedType, isConstrainedType } from "./name-constraints.ts";
export {
  AttributeOid,
  CA_KEY_USAGES,
  CHALLENGE_PASSWORD,
  ExtensionOid,
  ExtKeyUsageOid,
  isOid,
  KEY_USAGES,
  nameOf,
} from "./oids.ts";
export { compact, findBlocks, isBinary, readPemBlocks, unescapeText } from "./pem.ts";
export { type KeyMaterial, readPublicKey } from "./public-key.ts";
export { encodeEcdsaSignature, isSignedBy, type Signed, unsupportedAlgorithm } from "./signature.ts";
export { DATA_OID, encodeCertificatesOnly, isSignedData, readSignedData } from "./signed-data.ts";
export type { AlternativeName, Extension, KeyUsage, PublicKey, SubjectAttribute } from "./types.ts";
