// CA keys in PKCS#11 tokens.
export { Pkcs11Key } from "./key.ts";
export { PinError } from "./pin-guard.ts";
