import { defaultSubject, parseName } from "../analysis/advice/index.ts";
import { ExtKeyUsageOid } from "../x509/index.ts";
import { algorithmOf, makeKeys, privateKeyPem } from "./keys.ts";
import { makeCsr } from "./make-csr.ts";

/** Makes a new key, and a CSR for a TLS server with these host names and IP addresses. */
export async function serverCsr(names: readonly string[]): Promise<{ csr: string; key: string }> {
  const keys = await makeKeys(algorithmOf("ec-p256"));
  const san = names.map(parseName);
  const csr = await makeCsr(
    { subject: defaultSubject(san), san, keyUsage: [], extKeyUsage: [ExtKeyUsageOid.serverAuth], isCa: false },
    keys,
  );
  return { csr, key: await privateKeyPem(keys) };
}
