// The process that holds a PKCS#11 session. A module that crashes or hangs takes only this process with it.

import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import type * as Binding from "pkcs11js";
import { encode, encodeOid, NULL, sequence, Tag } from "../../src/asn1/index.ts";
import { messageOf, toBinary, toBytes } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningAlgorithm } from "../../src/issue/index.ts";
import { hashOid } from "../../src/x509/index.ts";
import { replyOf } from "../system/index.ts";

export type TokenCall =
  { readonly open: SettingsOf<"pkcs11"> } | { readonly data: Uint8Array; readonly algorithm: SigningAlgorithm };

type Sign = (data: Uint8Array, algorithm: SigningAlgorithm) => Uint8Array;

// From PKCS#11 3.0, which the binding has no name for.
const CKM_EDDSA = 0x1057;
const MAX_SIGNATURE_LENGTH = 2048;

function loadBinding(): typeof Binding {
  try {
    return createRequire(import.meta.url)("pkcs11js");
  } catch {
    throw new Error(
      "it needs pkcs11js, an optional dependency that is not built. Install a C++ compiler, make and Python, and run `npm install pkcs11js`",
    );
  }
}

/** The digest is made here, since these are the mechanisms that every token has. */
function inputFor(binding: typeof Binding, data: Uint8Array, { name, hash }: SigningAlgorithm): [number, Uint8Array] {
  if (!hash) return [CKM_EDDSA, data];
  const digest = createHash(hash).update(data).digest();
  if (name === "ECDSA") return [binding.CKM_ECDSA, digest];
  const digestInfo = sequence(sequence(encodeOid(hashOid(hash)) + NULL) + encode(Tag.octetString, toBinary(digest)));
  return [binding.CKM_RSA_PKCS, toBytes(digestInfo)];
}

/** A CK_ULONG, which is as wide as the machine's unsigned long. */
function numberOf(bytes: Buffer): number {
  return bytes.length === 8 ? Number(bytes.readBigUInt64LE()) : bytes.readUInt32LE();
}

function openSession({ pkcs11_path, slot, pin, key_id }: SettingsOf<"pkcs11">): Sign {
  const binding = loadBinding();
  const token = new binding.PKCS11();
  token.load(pkcs11_path);
  token.C_Initialize();
  const slots = token
    .C_GetSlotList(true)
    .filter((each) => token.C_GetTokenInfo(each).flags & binding.CKF_TOKEN_INITIALIZED);
  const handle = slots.find((each) => numberOf(each) === slot);
  if (!handle) {
    const found = slots.map((each) => `${numberOf(each)} ("${token.C_GetTokenInfo(each).label.trim()}")`);
    throw new Error(`slot ${slot} has no token. Those that have one: ${found.join(", ") || "none"}`);
  }
  const session = token.C_OpenSession(handle, binding.CKF_SERIAL_SESSION);
  token.C_Login(session, binding.CKU_USER, pin);
  token.C_FindObjectsInit(session, [
    { type: binding.CKA_CLASS, value: binding.CKO_PRIVATE_KEY },
    { type: binding.CKA_ID, value: Buffer.from(key_id, "hex") },
  ]);
  const [key, another] = token.C_FindObjects(session, 2);
  token.C_FindObjectsFinal(session);
  if (!key || another)
    throw new Error(`the token has ${key ? "more than one" : "no"} private key with the ID ${key_id}`);
  const type = token.C_GetAttributeValue(session, key, [{ type: binding.CKA_KEY_TYPE }])[0]?.value as Buffer;
  return (data, algorithm) => {
    if ((numberOf(type) === binding.CKK_RSA) !== algorithm.name.startsWith("RSA"))
      throw new Error(`the key ${key_id} is of another type than the CA's certificate, which needs ${algorithm.name}`);
    const [mechanism, input] = inputFor(binding, data, algorithm);
    token.C_SignInit(session, { mechanism }, key);
    return token.C_Sign(session, Buffer.from(input), Buffer.alloc(MAX_SIGNATURE_LENGTH));
  };
}

let sign: Sign | undefined;

function answer(call: TokenCall): Uint8Array | undefined {
  try {
    if (!("open" in call)) return sign?.(call.data, call.algorithm);
    sign = openSession(call.open);
    return undefined;
  } catch (error) {
    const { method } = error as Partial<Binding.NativeError>;
    throw method ? new Error(`${method} gave ${messageOf(error)}`) : error;
  }
}

process.on("message", (call: TokenCall) => process.send?.(replyOf(() => answer(call))));
// A signal to the whole service is for the server, which still signs what is in flight.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => undefined);
process.on("disconnect", () => process.exit());
