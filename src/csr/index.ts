// Parses a PKCS#10 CSR from PEM, DER, base64 or a PKCS#7 envelope, and verifies its signature.
export type { Csr } from "./csr.ts";
export { InputError } from "./input-error.ts";
export type { ParsedCsr } from "./parse.ts";
export { readCsr } from "./read.ts";
export { signatureFault } from "./verify.ts";
