// What CSRs and X.509 certificates share: OIDs, distinguished names, keys, extensions and signatures.
export { readSignatureAlgorithm, SIGNATURES } from "./algorithms.ts";
export { addressName, encodeNames, hostName } from "./alternative-names.ts";
export { type Certificate, readCertificate } from "./certificate.ts";
export { formatName, readName } from "./distinguished-name.ts";
export { type EncodedExtension, readExtensions, readExtensionValues } from "./extensions.ts";
export { unsupportedKey } from "./key-support.ts";
export { AttributeOid, CHALLENGE_PASSWORD, ExtensionOid, ExtKeyUsageOid, isOid, KEY_USAGES, nameOf } from "./oids.ts";
export { compact, findBlocks, readPemBlocks, unescapeText } from "./pem.ts";
export { type KeyMaterial, readPublicKey } from "./public-key.ts";
export { isSignedBy, type Signed, unsupportedAlgorithm } from "./signature.ts";
export type { AlternativeName, Extension, KeyUsage, PublicKey, SubjectAttribute } from "./types.ts";
