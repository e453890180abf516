// From the bytes that people send to a parsed PKCS#10 CSR.
export type { Csr } from "./csr.ts";
export { InputError } from "./input-error.ts";
export type { ParsedCsr } from "./parse.ts";
export { readCsr } from "./read.ts";
export { signatureFault } from "./verify.ts";
