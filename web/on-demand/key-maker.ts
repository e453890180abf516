import type { CsrSpec } from "../../src/analysis/advice/index.ts";
import { sha256Hex } from "../../src/base/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { algorithmOf, makeCsr, makeKeys, privateKeyPem, rsaAlgorithm } from "../../src/keygen/index.ts";
import type { MadeCsr } from "../state/use-keys.ts";

async function csrWith(spec: CsrSpec, keys: CryptoKeyPair): Promise<MadeCsr> {
  const csr = await makeCsr(spec, keys);
  return { csr, fingerprint: await sha256Hex(readCsr(csr).csr.publicKey.der) };
}

export async function makeKeyAndCsr(spec: CsrSpec): Promise<MadeCsr & { key: string }> {
  const keys = await makeKeys(algorithmOf(spec.key));
  return { key: await privateKeyPem(keys), ...(await csrWith(spec, keys)) };
}

/** Generates a sample CSR and discards its private key. */
export async function makeSample(spec: CsrSpec, withWeakKey: boolean): Promise<MadeCsr> {
  return await csrWith(spec, await makeKeys(withWeakKey ? rsaAlgorithm(1024) : algorithmOf(spec.key)));
}
