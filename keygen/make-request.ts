import "reflect-metadata";
import {
  BasicConstraintsExtension,
  ExtendedKeyUsageExtension,
  Extension,
  KeyUsagesExtension,
  Name,
  Pkcs10CertificateRequestGenerator,
} from "@peculiar/x509";
import { AttributeOid, ExtensionOid, encodeNames, KEY_USAGES, type RequestContents, toPem } from "../src/internal.ts";
import { signingAlgorithmOf } from "./keys.ts";

const STRING_TYPES: Readonly<Record<string, string>> = {
  C: "printableString",
  serialNumber: "printableString",
  DC: "ia5String",
  emailAddress: "ia5String",
};

/** Each value is given with its string type, or the library would read a leading # as hexadecimal. */
function subjectName({ subject }: RequestContents): Name {
  return new Name(
    subject.map(({ type, value }) => ({
      [AttributeOid[type as keyof typeof AttributeOid] ?? type]: [{ [STRING_TYPES[type] ?? "utf8String"]: value }],
    })),
  );
}

function extensionsOf({ san, keyUsage, extKeyUsage, isCa }: RequestContents): Extension[] {
  const usageFlags = keyUsage.reduce((flags, usage) => flags | (1 << KEY_USAGES.indexOf(usage)), 0);
  return [
    san.length > 0 && new Extension(ExtensionOid.subjectAltName, false, encodeNames(san) as BufferSource),
    keyUsage.length > 0 && new KeyUsagesExtension(usageFlags, true),
    extKeyUsage.length > 0 && new ExtendedKeyUsageExtension([...extKeyUsage]),
    isCa && new BasicConstraintsExtension(true, undefined, true),
  ].filter((extension) => extension !== false);
}

/** A signed request, as PEM. */
export async function makeRequest(contents: RequestContents, keys: CryptoKeyPair): Promise<string> {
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
