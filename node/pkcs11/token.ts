// The calls to a PKCS#11 module: finding the token and the key, logging in and out, and signing.

import { createHash } from "node:crypto";
import { createRequire } from "node:module";
import type * as Binding from "pkcs11js";
import { encode, encodeOid, NULL, sequence, Tag } from "../../src/asn1/index.ts";
import { listOf, toBinary, toBytes } from "../../src/base/index.ts";
import type { SettingsOf } from "../../src/config/index.ts";
import type { SigningAlgorithm } from "../../src/issue/index.ts";
import { hashOid } from "../../src/x509/index.ts";

export interface TokenStatus {
  readonly label: string;
  /** Tells this token from others, whichever slot it is in. */
  readonly identity: string;
  /** These three are the token's CKF_USER_PIN_COUNT_LOW, CKF_USER_PIN_FINAL_TRY and CKF_USER_PIN_LOCKED. */
  readonly hasRefusedPin: boolean;
  readonly isOnFinalTry: boolean;
  readonly isLocked: boolean;
}

interface PrivateKey {
  readonly handle: Buffer;
  readonly isRsa: boolean;
  readonly alwaysAuthenticates: boolean;
}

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

/** PKCS#11 pads a token's label with spaces. Some modules use NUL instead. */
function unpadded(field: string): string {
  return field.replaceAll("\0", " ").trimEnd();
}

/** Runs `call`, and returns undefined if it fails with one of these return values. */
function tolerating<Result>(codes: readonly number[], call: () => Result): Result | undefined {
  try {
    return call();
  } catch (error) {
    if (codes.includes((error as Binding.Pkcs11Error).code)) return undefined;
    throw error;
  }
}

export class Token {
  readonly #binding = loadBinding();
  readonly #module = new this.#binding.PKCS11();
  readonly #settings: SettingsOf<"pkcs11">;
  #session: Buffer | undefined;
  #key: PrivateKey | undefined;

  constructor(settings: SettingsOf<"pkcs11">) {
    this.#settings = settings;
    this.#module.load(settings.pkcs11_path);
    const { CKF_OS_LOCKING_OK, CKR_CANT_LOCK } = this.#binding;
    // p11-kit does not start without this flag, and a module that has no locking does not start with it.
    const initialize = (flags: number): boolean => {
      this.#module.C_Initialize({ flags });
      return true;
    };
    if (!tolerating([CKR_CANT_LOCK], () => initialize(CKF_OS_LOCKING_OK))) initialize(0);
  }

  /** Opens a session on the token that the settings name. The PIN is not used yet. */
  open(): TokenStatus {
    const binding = this.#binding;
    const { handle, info, label } = this.#findToken();
    this.#session = this.#module.C_OpenSession(handle, binding.CKF_SERIAL_SESSION);
    return {
      label,
      identity: JSON.stringify([info.manufacturerID, info.model, info.serialNumber, info.label].map(unpadded)),
      hasRefusedPin: (info.flags & binding.CKF_USER_PIN_COUNT_LOW) !== 0,
      isOnFinalTry: (info.flags & binding.CKF_USER_PIN_FINAL_TRY) !== 0,
      isLocked: (info.flags & binding.CKF_USER_PIN_LOCKED) !== 0,
    };
  }

  logIn(): void {
    const { CKR_USER_ALREADY_LOGGED_IN, CKU_USER } = this.#binding;
    // A module that is shared through a daemon may be logged in by another of its clients.
    tolerating([CKR_USER_ALREADY_LOGGED_IN], () =>
      this.#module.C_Login(this.#session as Buffer, CKU_USER, this.#settings.pin),
    );
  }

  sign(data: Uint8Array, algorithm: SigningAlgorithm): Uint8Array {
    const session = this.#session as Buffer;
    this.#key ??= this.#findKey(session);
    if (this.#key.isRsa !== algorithm.name.startsWith("RSA"))
      throw new Error(
        `the key with ${this.#keyName} is of another type than the CA's certificate, which needs ${algorithm.name}`,
      );
    const [mechanism, input] = inputFor(this.#binding, data, algorithm);
    this.#module.C_SignInit(session, { mechanism }, this.#key.handle);
    if (this.#key.alwaysAuthenticates)
      this.#module.C_Login(session, this.#binding.CKU_CONTEXT_SPECIFIC, this.#settings.pin);
    return this.#module.C_Sign(session, Buffer.from(input), Buffer.alloc(MAX_SIGNATURE_LENGTH));
  }

  /** A network HSM keeps a session that was not closed, and has only so many. */
  close(): void {
    const session = this.#session;
    const steps = [
      () => session && this.#module.C_Logout(session),
      () => session && this.#module.C_CloseSession(session),
      () => this.#module.C_Finalize(),
    ];
    for (const step of steps) {
      try {
        step();
      } catch {
        // The login may have failed, or the token may be gone. The later steps still apply.
      }
    }
  }

  get #keyName(): string {
    const { key_id, key_label } = this.#settings;
    return listOf([key_id ? `the ID ${key_id}` : [], key_label ? `the label "${key_label}"` : []].flat(), "and");
  }

  #findToken(): { handle: Buffer; info: Binding.TokenInfo; label: string } {
    const { CKF_TOKEN_INITIALIZED, CKR_TOKEN_NOT_PRESENT, CKR_TOKEN_NOT_RECOGNIZED, CKR_DEVICE_ERROR } = this.#binding;
    const { slot, token_label } = this.#settings;
    const tokens = this.#module.C_GetSlotList(true).flatMap((handle) => {
      // p11-kit's proxy also lists the slots of other modules, whose faults must not matter here.
      const info = tolerating([CKR_TOKEN_NOT_PRESENT, CKR_TOKEN_NOT_RECOGNIZED, CKR_DEVICE_ERROR], () =>
        this.#module.C_GetTokenInfo(handle),
      );
      return info && info.flags & CKF_TOKEN_INITIALIZED ? { handle, info, label: unpadded(info.label) } : [];
    });
    const [token, another] = tokens.filter(
      ({ handle, label }) => (slot ?? numberOf(handle)) === numberOf(handle) && (token_label ?? label) === label,
    );
    if (token && !another) return token;
    const found = tokens.map(({ handle, label }) => `${numberOf(handle)} ("${label}")`).join(", ") || "none";
    if (token_label === undefined) throw new Error(`slot ${slot} has no token. Those that have one: ${found}`);
    const problem = token
      ? `more than one token has the label "${token_label}", so give slot as well`
      : `no token${slot === undefined ? "" : ` in slot ${slot}`} has the label "${token_label}"`;
    throw new Error(`${problem}. The slots that have a token: ${found}`);
  }

  #findKey(session: Buffer): PrivateKey {
    const binding = this.#binding;
    const { key_id, key_label } = this.#settings;
    this.#module.C_FindObjectsInit(session, [
      { type: binding.CKA_CLASS, value: binding.CKO_PRIVATE_KEY },
      ...(key_id ? [{ type: binding.CKA_ID, value: Buffer.from(key_id, "hex") }] : []),
      ...(key_label ? [{ type: binding.CKA_LABEL, value: Buffer.from(key_label) }] : []),
    ]);
    const [handle, another] = this.#module.C_FindObjects(session, 2);
    this.#module.C_FindObjectsFinal(session);
    if (!handle || another)
      throw new Error(`the token has ${handle ? "more than one" : "no"} private key with ${this.#keyName}`);
    const attribute = (type: number): Buffer =>
      this.#module.C_GetAttributeValue(session, handle, [{ type }])[0]?.value as Buffer;
    // A module from before PKCS#11 2.20 does not know this attribute.
    const always = tolerating([binding.CKR_ATTRIBUTE_TYPE_INVALID], () => attribute(binding.CKA_ALWAYS_AUTHENTICATE));
    return {
      handle,
      isRsa: numberOf(attribute(binding.CKA_KEY_TYPE)) === binding.CKK_RSA,
      alwaysAuthenticates: Boolean(always?.[0]),
    };
  }
}
