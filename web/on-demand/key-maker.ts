import { algorithmOf, makeCsr, makeKeys, privateKeyPem, rsaAlgorithm } from "../../keygen/index.ts";
import type { CsrSpec } from "../../src/analysis/advice/index.ts";

export async function makeKeyAndCsr(spec: CsrSpec): Promise<{ key: string; csr: string }> {
  const keys = await makeKeys(algorithmOf(spec.key));
  return { key: await privateKeyPem(keys), csr: await makeCsr(spec, keys) };
}

/** A sample's key is thrown away. */
export async function makeSample(spec: CsrSpec, withWeakKey: boolean): Promise<string> {
  return await makeCsr(spec, await makeKeys(withWeakKey ? rsaAlgorithm(1024) : algorithmOf(spec.key)));
}
