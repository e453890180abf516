// Generates the CA and the secrets for local development. They have a fixed subject and prefix, by which `kedge deploy`
// and `kedge serve` recognise and refuse them.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../../node/system/index.ts";
import { type CertificatePlan, loadSigner } from "../../src/issue/index.ts";
import { compilePolicy } from "../../src/policy/index.ts";
import { randomSecret } from "../system/random-secret.ts";
import { readSecrets, type SecretSlot } from "./slots.ts";

export const DEVELOPMENT_CA = "CN=Kedge Development CA";
export const DEVELOPMENT_SECRET_PREFIX = "kedge-dev-";

const CA_FILES: Readonly<Record<string, string>> = { KEDGE_CA_CERT: "ca.crt", KEDGE_CA_KEY: "ca.key" };
const CA_DAYS = 3650;
const TLS_DAYS = 90;

/** `kedge ca rotate` numbers the variables of each new CA, as in KEDGE_CA_CERT_2. */
function caFileOf(variable: string): string | undefined {
  return CA_FILES[variable.replace(/_\d+$/, "")];
}

export interface LocalSecrets {
  readonly values: Record<string, string>;
  /** The file of each generated value, by the name of its variable. */
  readonly files: ReadonlyMap<string, string>;
}

/**
 * Reads the secrets for a local run. Missing values are generated only if the config takes its CA from KEDGE_CA_CERT
 * and KEDGE_CA_KEY and neither is set. With a real CA, a missing secret is an error.
 */
export async function localSecrets(slots: readonly SecretSlot[], state: string): Promise<LocalSecrets> {
  const unset = slots.filter((slot) => slot.read() === undefined);
  const files = new Map<string, string>();
  const caSlots = slots.filter(({ name }) => caFileOf(name));
  if (new Set(caSlots.map(({ name }) => caFileOf(name))).size === 2 && caSlots.every((slot) => unset.includes(slot))) {
    for (const { name, role } of unset) {
      const file = role === "secret" ? name : caFileOf(name);
      if (file) files.set(name, join(state, "development", file));
    }
    await developmentCa(state);
    await makeMissing(files);
  }
  const values = readSecrets(slots, ({ name }) => {
    const file = files.get(name);
    return file && readFileSync(file, "utf8");
  });
  return { values, files };
}

/** Returns the paths of the development CA's certificate and key, and creates the CA if either file is missing. */
async function developmentCa(state: string): Promise<{ cert: string; key: string }> {
  const [cert, key] = Object.values(CA_FILES).map((file) => join(state, "development", file)) as [string, string];
  if (!existsSync(cert) || !existsSync(key)) {
    const ca = await (await import("../ca/make-ca.ts")).makeCa(DEVELOPMENT_CA, CA_DAYS);
    await writeAtomically([
      { path: key, content: ca.key, mode: 0o600 },
      { path: cert, content: ca.cert },
    ]);
  }
  return { cert, key };
}

export interface LoopbackTls {
  readonly cert: string;
  readonly key: string;
  readonly rootFile: string;
}

/**
 * Issues the TLS certificate for `kedge dev --https`. It always comes from the development CA, because a CA in the
 * config must sign only what its policy allows.
 */
export async function loopbackTls(state: string): Promise<LoopbackTls> {
  const ca = await developmentCa(state);
  const signer = await loadSigner({
    cert: readFileSync(ca.cert),
    key: readFileSync(ca.key),
    valid_hours: TLS_DAYS * 24,
  });
  const { serverCsr } = await import("../../src/keygen/index.ts");
  const { csr, key } = await serverCsr(["localhost", "127.0.0.1"]);
  const { plan } = await compilePolicy({ validators: {} }).check(csr);
  return { cert: (await signer.sign(plan as CertificatePlan)).pem, key, rootFile: ca.cert };
}

async function makeMissing(files: ReadonlyMap<string, string>): Promise<void> {
  const missing = [...files.values()].filter((path) => !existsSync(path));
  await writeAtomically(
    missing.map((path) => ({ path, content: DEVELOPMENT_SECRET_PREFIX + randomSecret(), mode: 0o600 })),
  );
}
