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
import { AttributeOid, ExtensionOid, encodeName, KEY_USAGES } from "../x509/index.ts";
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

/** Returns a signed CSR as PEM. */
export async function makeCsr(contents: CsrContents, keys: CryptoKeyPair): Promise<string> {
  const request = await Pkcs10CertificateRequestGenerator.create(
    {
      name: subjectName(contents),
      keys,
      signingAlgorithm: signingAlgorithmOf(keys),
      extensions: extensionsOf(contents),
    },
    crypto,
  );
  return toPem("CERTIFICATE REQUEST", new Uint8Array(request.rawData));
}
