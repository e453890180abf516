// Recognises what people send by mistake in place of a CSR, so that the error can name it.
import type { Binary } from "../base/index.ts";
import { type DerKind, derItems } from "../x509/index.ts";
import { InputError, MAKE_A_CSR } from "./input-error.ts";

export function privateKeyError(): InputError {
  return new InputError(
    "private_key",
    "This holds a private key. If it was sent to anyone, treat it as exposed",
    "Send only the CSR. If the key has left your machine, make a new key and a new CSR",
  );
}

export function certificateError(): InputError {
  return new InputError("certificate", "This is a certificate, not a CSR", MAKE_A_CSR);
}

export function publicKeyError(): InputError {
  return new InputError("public_key", "This is a public key, not a CSR", MAKE_A_CSR);
}

export function severalCsrsError(count: number): InputError {
  return new InputError("several_requests", `This holds ${count} CSRs`, "Send one CSR at a time");
}

const MISTAKES: readonly (readonly [readonly DerKind[], () => InputError])[] = [
  [["pkcs8", "encryptedKey", "traditionalKey", "pkcs12"], privateKeyError],
  [["certificate"], certificateError],
  [["publicKey"], publicKeyError],
];

/** Returns an error if the DER is a key, a certificate or more than one CSR. */
export function mistakenDer(der: Binary): InputError | undefined {
  const found = derItems(der).map(({ kind }) => kind);
  const mistake = MISTAKES.find(([kinds]) => kinds.some((kind) => found.includes(kind)));
  if (mistake) return mistake[1]();
  const csrs = found.filter((kind) => kind === "csr").length;
  return csrs > 1 ? severalCsrsError(csrs) : undefined;
}

// This matches private keys in PEM or OpenSSH armor (plain or form-encoded), PuTTY's format, `openssl pkey -text` and
// JSON Web Keys. The form-encoded patterns require a dash, because base64 could spell END+PRIVATE+KEY by chance.
const PRIVATE_KEY_TEXT =
  /(?:BEGIN|END)\s[\sA-Z0-9]{0,23}PRIVATE\s+KEY|-(?:BEGIN|END)[A-Z0-9+]{1,24}PRIVATE\+KEY|PRIVATE\+KEY-|PuTTY-User-Key-File|Private-Key: \(|"d"\s*:\s*"[\w-]{40}/;

export function mentionsPrivateKey(text: string): boolean {
  return PRIVATE_KEY_TEXT.test(text);
}
