import { parseName, usualSubject } from "../../src/analysis/advice/index.ts";
import { ExtKeyUsageOid } from "../../src/x509/index.ts";

/** A new key, and a CSR for a TLS server of these host names and addresses. */
export async function serverCsr(names: readonly string[]): Promise<{ csr: string; key: string }> {
  const { algorithmOf, makeCsr, makeKeys, privateKeyPem } = await import("../../keygen/index.ts");
  const keys = await makeKeys(algorithmOf("ec-p256"));
  const san = names.map(parseName);
  const csr = await makeCsr(
    { subject: usualSubject(san), san, keyUsage: [], extKeyUsage: [ExtKeyUsageOid.serverAuth], isCa: false },
    keys,
  );
  return { csr, key: await privateKeyPem(keys) };
}
