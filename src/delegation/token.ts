// An enrolment token is `kedge1.CONTENTS.CHECKSUM`, where CONTENTS is JSON in base64url. It is not signed: the ledger
// holds a hash of the whole token, so a token that was changed in any way is unknown to the server.

import * as v from "valibot";
import { decodeText, fromBase64, host, sha256Hex, toBytes, toHex, toUtf8 } from "../base/index.ts";

const PREFIX = "kedge1.";
const SECRET_BYTES = 24;
const CHECKSUM_LENGTH = 8;
const ID_LENGTH = 32;

const contentsSchema = v.object({
  url: v.string(),
  authority: v.string(),
  /** The SHA-256 of the last certificate in the CA's chain. */
  root: v.string(),
  /** The rest describes a CSR for the token's names that the policy accepted when the token was made. */
  san: v.array(v.object({ type: v.picklist(["dns", "ip", "email", "uri", "upn"]), value: v.string() })),
  subject: v.array(v.object({ type: v.string(), value: v.string() })),
  key: v.string(),
  keyUsage: v.array(v.string()),
  extKeyUsage: v.array(v.string()),
});

export type TokenContents = v.InferOutput<typeof contentsSchema>;

/** The checksum lets a client tell a token that was damaged in copying, before it connects to the token's URL. */
async function withChecksum(stem: string): Promise<string> {
  return `${stem}.${(await sha256Hex(stem)).slice(0, CHECKSUM_LENGTH)}`;
}

/** Adds a random secret, so that each call gives another token. */
export function encodeToken(contents: TokenContents): Promise<string> {
  const secret = toHex(host.crypto.getRandomValues(new Uint8Array(SECRET_BYTES)));
  const base64 = host.btoa(toUtf8(JSON.stringify({ secret, ...contents })));
  return withChecksum(PREFIX + base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", ""));
}

/** Tells an enrolment token, even a damaged one, from an identity provider's token. */
export function isEnrolmentToken(text: string): boolean {
  return text.startsWith(PREFIX);
}

/** Returns undefined if the text is not a whole token. */
export async function decodeToken(text: string): Promise<TokenContents | undefined> {
  const stem = text.slice(0, -CHECKSUM_LENGTH - 1);
  if (!isEnrolmentToken(text) || text !== (await withChecksum(stem))) return undefined;
  const json = fromBase64(stem.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/"));
  try {
    return v.parse(contentsSchema, JSON.parse(decodeText(toBytes(json ?? ""))));
  } catch {
    return undefined;
  }
}

/** The hash under which the ledger holds the token. It is not secret. */
export async function tokenIdOf(token: string): Promise<string> {
  return (await sha256Hex(token)).slice(0, ID_LENGTH);
}
