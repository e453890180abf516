// A JWS in the one form that ACME allows (RFC 8555 section 6.2), and the keys that may sign one.

import { base64url, exportJWK, flattenedVerify, importJWK, type JWK } from "jose";
import { readDer } from "../../src/asn1/index.ts";
import { isRecord, listOf, sha256Hex, toBinary } from "../../src/base/index.ts";
import { type KeyMaterial, readPublicKey, unsupportedKey } from "../../src/x509/index.ts";
import { parseJsonBody } from "../http/index.ts";
import { AcmeProblem, malformed } from "./problem.ts";

/** Each algorithm with the type and curve of its key. */
const ALGORITHMS: Readonly<Record<string, string>> = {
  RS256: "RSA",
  ES256: "EC P-256",
  ES384: "EC P-384",
  ES512: "EC P-521",
  EdDSA: "OKP Ed25519",
};
const KEY_MEMBERS: Readonly<Record<string, readonly string[]>> = { RSA: ["n", "e"], EC: ["x", "y"], OKP: ["x"] };
// The upper limit bounds the cost of verifying a stranger's first request, whose key the stranger chooses.
const RSA_BITS = { min: 2048, max: 8192 };
const MAX_HEADER_LENGTH = 8192;

export type Json = Readonly<Record<string, unknown>>;

export interface Jws {
  readonly parts: { readonly protected: string; readonly payload: string; readonly signature: string };
  readonly header: Json;
}

export interface AccountKey {
  /** The key in canonical form, with only the members that identify it. */
  readonly jwk: JWK;
  readonly id: string;
}

function decode(text: string, what: string): Uint8Array {
  try {
    if (/^[\w-]*$/.test(text)) return base64url.decode(text);
  } catch {
    // The text has a length that base64url cannot have.
  }
  throw malformed(`${what} is not base64url`);
}

export function decodeMember(holder: Json, name: string): Uint8Array {
  const text = holder[name];
  if (typeof text !== "string") throw malformed(`"${name}" is missing, or is not a string`);
  return decode(text, `"${name}"`);
}

function objectIn(bytes: Uint8Array, what: string, maxTokens?: number): Json {
  const json = parseJsonBody(bytes, maxTokens);
  if (!isRecord(json)) throw malformed(`${what} is not a JSON object`);
  return json;
}

export function readJws(json: unknown, what: string): Jws {
  const { protected: header, payload, signature } = isRecord(json) ? json : ({} as Json);
  if (typeof header !== "string" || typeof payload !== "string" || typeof signature !== "string")
    throw malformed(`${what} is not a flattened JWS with "protected", "payload" and "signature"`);
  if (["header", "signatures"].some((member) => member in (json as Json)))
    throw malformed(`${what} may have no unprotected header, and one signature only`);
  if (header.length > MAX_HEADER_LENGTH)
    throw malformed(`${what} has a header of over ${MAX_HEADER_LENGTH} characters`);
  const fields = objectIn(decode(header, "The protected header"), "The protected header");
  if ("b64" in fields || "crit" in fields) throw malformed(`${what} may use no JWS extension`);
  return { parts: { protected: header, payload, signature }, header: fields };
}

/** Undefined for the empty payload of a POST-as-GET. */
export function payloadOf({ parts }: Jws, maxTokens?: number): Json | undefined {
  return parts.payload === "" ? undefined : objectIn(decode(parts.payload, "The payload"), "The payload", maxTokens);
}

export function assertAlgorithm({ header: { alg } }: Jws): void {
  if (typeof alg === "string" && Object.hasOwn(ALGORITHMS, alg)) return;
  const algorithms = Object.keys(ALGORITHMS);
  throw new AcmeProblem(400, "badSignatureAlgorithm", `The JWS must be signed with ${listOf(algorithms, "or")}`, {
    algorithms,
  });
}

/** A key has the same id whether it comes in a JWK or in a CSR. */
export async function keyIdOf({ bytes }: KeyMaterial): Promise<string> {
  return await sha256Hex(bytes);
}

function badKey(problem: string): AcmeProblem {
  return new AcmeProblem(400, "badPublicKey", `The account key ${problem}`);
}

function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  return bytes.subarray(Math.max(0, bytes.findIndex(Boolean)));
}

export async function readAccountKey(written: unknown): Promise<AccountKey> {
  if (!isRecord(written)) throw malformed("The key is not a JWK");
  if ("d" in written) throw badKey("is a private key. It is no longer secret, so make another");
  const { kty, crv } = written;
  const kind = kty === "RSA" ? kty : typeof kty === "string" && typeof crv === "string" && `${kty} ${crv}`;
  const algorithm = Object.keys(ALGORITHMS).find((name) => ALGORITHMS[name] === kind);
  if (!algorithm) throw badKey("must be RSA, P-256, P-384, P-521 or Ed25519");
  const members = (KEY_MEMBERS[kty as string] ?? []).map((name) => {
    const bytes = decodeMember(written, name);
    return [name, base64url.encode(kty === "RSA" ? withoutLeadingZeros(bytes) : bytes)];
  });
  let key: CryptoKey;
  try {
    key = (await importJWK(
      { kty, ...(kty !== "RSA" && { crv }), ...Object.fromEntries(members) },
      algorithm,
    )) as CryptoKey;
  } catch {
    throw badKey(`is not a valid ${kind} key`);
  }
  const material = readPublicKey(
    readDer(toBinary(new Uint8Array(await crypto.subtle.exportKey("spki", key)))).any("the key"),
  );
  const { rsa, bits } = material.description;
  const unsupported = unsupportedKey(material);
  if (unsupported) throw badKey(`is ${unsupported}`);
  if (rsa && (bits < RSA_BITS.min || bits > RSA_BITS.max))
    throw badKey(`must have ${RSA_BITS.min} to ${RSA_BITS.max} bits`);
  return { jwk: await exportJWK(key), id: await keyIdOf(material) };
}

export function isSignedWith({ parts }: Jws, key: JWK | Uint8Array): Promise<boolean> {
  const algorithms = key instanceof Uint8Array ? ["HS256", "HS384", "HS512"] : Object.keys(ALGORITHMS);
  return flattenedVerify(parts, key, { algorithms }).then(
    () => true,
    () => false,
  );
}

/** Gives the key in the JWS's own header, and throws unless that key signed the JWS. */
export async function signerOf(jws: Jws): Promise<AccountKey> {
  assertAlgorithm(jws);
  const key = await readAccountKey(jws.header.jwk);
  if (!(await isSignedWith(jws, key.jwk))) throw malformed("The JWS is not signed by the key in its header");
  return key;
}
