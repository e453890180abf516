import "./polyfill.ts";
import {
  BasicConstraintsExtension,
  ExtendedKeyUsageExtension,
  Extension,
  KeyUsagesExtension,
  Name,
  Pkcs10CertificateRequestGenerator,
} from "@peculiar/x509";
import type { CsrContents } from "../analysis/advice/index.ts";
import { NULL, sequence } from "../asn1/index.ts";
import { toBytes, toPem } from "../base/index.ts";
import { DEFAULT_EXT_KEY_USAGE } from "../issue/index.ts";
import { AttributeOid, type Certificate, ExtensionOid, encodeName, KEY_USAGES } from "../x509/index.ts";
import { signingAlgorithmOf } from "./keys.ts";

const STRING_TYPES: Readonly<Record<string, string>> = {
  C: "printableString",
  serialNumber: "printableString",
  DC: "ia5String",
  emailAddress: "ia5String",
};

/** Each value is passed with its string type, because the library would otherwise read a leading # as hexadecimal. */
function subjectName({ subject }: CsrContents): Name {
  return new Name(
    subject.map(({ type, value }) => ({
      [AttributeOid[type as keyof typeof AttributeOid] ?? type]: [{ [STRING_TYPES[type] ?? "utf8String"]: value }],
    })),
  );
}

function extensionsOf({ san, keyUsage, extKeyUsage, isCa, extensions = [] }: CsrContents): Extension[] {
  const usageFlags = keyUsage.reduce((flags, usage) => flags | (1 << KEY_USAGES.indexOf(usage)), 0);
  return [
    san.length > 0 &&
      new Extension(
        ExtensionOid.subjectAltName,
        false,
        toBytes(sequence(san.map(encodeName).join(""))) as BufferSource,
      ),
    keyUsage.length > 0 && new KeyUsagesExtension(usageFlags, true),
    extKeyUsage.length > 0 && new ExtendedKeyUsageExtension([...extKeyUsage]),
    isCa && new BasicConstraintsExtension(true, undefined, true),
    ...extensions.map(({ oid, critical }) => new Extension(oid, critical, toBytes(NULL) as BufferSource)),
  ].filter((extension) => extension !== false);
}

async function signedCsr(name: Name, extensions: Extension[], keys: CryptoKeyPair): Promise<string> {
  const contents = { name, keys, signingAlgorithm: signingAlgorithmOf(keys), extensions };
  const request = await Pkcs10CertificateRequestGenerator.create(contents, crypto);
  return toPem("CERTIFICATE REQUEST", new Uint8Array(request.rawData));
}

/** Returns a signed CSR as PEM. */
export function makeCsr(contents: CsrContents, keys: CryptoKeyPair): Promise<string> {
  return signedCsr(subjectName(contents), extensionsOf(contents), keys);
}

/**
 * Returns a CSR for the same subject, SANs and copied extensions as the certificate. Default usages are not requested,
 * so that the renewal still succeeds if the policy has narrowed them.
 */
export function makeRenewalCsr(certificate: Certificate, keys: CryptoKeyPair): Promise<string> {
  const { isCa, keyUsage, extKeyUsage, subjectDer } = certificate;
  const leftOut = [
    ExtensionOid.subjectKeyIdentifier,
    ExtensionOid.authorityKeyIdentifier,
    ExtensionOid.cRLDistributionPoints,
    !isCa && ExtensionOid.basicConstraints,
    keyUsage.every((usage) => usage === "digitalSignature" || (usage === "keyEncipherment" && keyUsage.length > 1)) &&
      ExtensionOid.keyUsage,
    extKeyUsage.every((oid) => DEFAULT_EXT_KEY_USAGE.includes(oid)) && ExtensionOid.extKeyUsage,
  ];
  const extensions = certificate.extensions
    .filter(({ oid }) => !(leftOut as unknown[]).includes(oid))
    .map(({ oid, critical, wrapper }) => new Extension(oid, critical, toBytes(wrapper.content) as BufferSource));
  return signedCsr(new Name(toBytes(subjectDer) as BufferSource), extensions, keys);
}
