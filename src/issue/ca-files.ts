// Finds a CA's certificates and key in the file formats that common PKI tools write.
import { DerError, encode, encodeMagnitude, readDer, sequence, Tag } from "../asn1/index.ts";
import { type Binary, decodeText, fromBase64, LIMITS, toBinary } from "../base/index.ts";
import {
  type Certificate,
  derItems,
  isBinary,
  isSignedData,
  type KeyMaterial,
  readCertificate,
  readPemBlocks,
  readSignedData,
} from "../x509/index.ts";
import { caError } from "./ca-error.ts";

/** A file's content as PEM, as DER, or as DER in base64, which is how a binary file is stored in a secret. */
export type CaFile = string | Uint8Array;

interface Block {
  /** The PEM label, which is empty if the file is not PEM. */
  readonly label: string;
  readonly der: Binary | undefined;
}

function blocksOf(file: CaFile): Block[] {
  if (typeof file !== "string" && isBinary(file)) return [{ label: "", der: toBinary(file) }];
  const text = decodeText(file);
  const blocks = readPemBlocks(text);
  return blocks.length > 0 ? blocks : [{ label: "", der: fromBase64(text) ?? "" }];
}

/**
 * Java writes PKCS#12 with BER's indefinite lengths, which the DER reader refuses, so the first bytes are matched too.
 */
function isPkcs12({ der = "" }: Block): boolean {
  return der.startsWith("\x30\x80\x02\x01\x03\x30") || derItems(der)[0]?.kind === "pkcs12";
}

function certificatesIn({ label, der }: Block): readonly Binary[] {
  if (!/^(?:(?:X509 |TRUSTED )?CERTIFICATE|(?:PKCS ?#?7|CMS).*|)$/.test(label)) return [];
  if (der === undefined) throw new DerError("its PEM block is cut off or is not base64");
  if (isSignedData(der)) return readSignedData(der).certificates;
  const items = derItems(der);
  // OpenSSL appends local trust settings to a TRUSTED CERTIFICATE. They are dropped, so that no client is sent them.
  if (label === "TRUSTED CERTIFICATE" && items[0]) return [items[0].der];
  if (label === "" && items[0]?.kind !== "certificate") return [];
  const rest = der.slice(items.reduce((length, item) => length + item.der.length, 0));
  return items.map((item) => item.der).concat(rest.trim() === "" ? [] : rest);
}

/** Returns the DER of the file's certificates in order, without duplicates. Throws a DerError. */
export function certificatesInFile(file: CaFile): Binary[] {
  return [...new Set(blocksOf(file).flatMap(certificatesIn))];
}

/** Reads the certificates of a CA's file. Throws a ConfigError. */
export function readCaCertificates(file: CaFile): Certificate[] {
  if (blocksOf(file).some(isPkcs12)) {
    throw caError(
      "the CA certificate is a PKCS#12 file. Extract it with `openssl pkcs12 -in FILE -nokeys -out ca.crt`",
    );
  }
  try {
    const found = certificatesInFile(file);
    if (found.length === 0)
      throw caError("the CA certificate has no BEGIN CERTIFICATE block, and is not DER or PKCS#7");
    if (found.length > LIMITS.chainLength) {
      throw caError(
        `the CA's file holds over ${LIMITS.chainLength} certificates. List only the CA and the chain above it`,
      );
    }
    return found.map(readCertificate);
  } catch (error) {
    throw error instanceof DerError ? caError(`the CA certificate cannot be read: ${error.message}`) : error;
  }
}

/** Returns the key as PKCS#8. PKCS#1 and SEC1 keys are wrapped with the algorithm that the CA's certificate names. */
export function readCaPkcs8(file: CaFile, publicKey: KeyMaterial): Binary {
  const fileBlocks = blocksOf(file);
  if (fileBlocks.some(isPkcs12)) {
    throw caError(
      "the CA key is a PKCS#12 file. Extract it with `openssl pkcs12 -in FILE -nocerts -nodes -out ca.key`",
    );
  }
  const block = fileBlocks.find(({ label }) => label === "" || label.endsWith("PRIVATE KEY"));
  if (block?.label.startsWith("OPENSSH")) {
    throw caError(
      "the CA key is an OpenSSH key. Convert a copy of it, in place, with `ssh-keygen -p -N '' -m PKCS8 -f COPY`",
    );
  }
  const { kind, der = "" } = derItems(block?.der ?? "")[0] ?? {};
  if (kind === "encryptedKey" || block?.label.startsWith("ENCRYPTED") || decodeText(file).includes("Proc-Type:")) {
    throw caError("the CA key is encrypted. Decrypt it with `openssl pkey -in ENCRYPTED -out PLAIN`");
  }
  if (kind === "pkcs8") return der;
  if (kind !== "traditionalKey") {
    throw caError(
      block?.label
        ? "the CA key is cut off or is not base64"
        : "the CA key has no BEGIN PRIVATE KEY block, and is not DER",
    );
  }
  const algorithm = readDer(toBinary(publicKey.description.der)).any("the key").open().any("its algorithm");
  return sequence(encodeMagnitude("\0") + algorithm.der + encode(Tag.octetString, der));
}
