import { algorithmOf, makeKeys, privateKeyPem, rsaAlgorithm } from "../../keygen/keys.ts";
import { makeRequest } from "../../keygen/make-request.ts";
import type { RequestSpec } from "../../src/internal.ts";

export async function makeKeyAndRequest(spec: RequestSpec): Promise<{ key: string; csr: string }> {
  const keys = await makeKeys(algorithmOf(spec.key));
  return { key: await privateKeyPem(keys), csr: await makeRequest(spec, keys) };
}

/** A sample's key is thrown away. */
export async function makeSample(spec: RequestSpec, withWeakKey: boolean): Promise<string> {
  return await makeRequest(spec, await makeKeys(withWeakKey ? rsaAlgorithm(1024) : algorithmOf(spec.key)));
}
