// The CA and secrets that a local run makes for itself. `kedge deploy` knows them by these marks and refuses them.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../system/files.ts";
import { randomSecret } from "../system/random-secret.ts";
import { readSecrets, type SecretSlot } from "./secrets.ts";

export const DEVELOPMENT_CA = "CN=Kedge Development CA";
export const DEVELOPMENT_SECRET_PREFIX = "kedge-dev-";

const CA_FILES: Readonly<Record<string, string>> = { KEDGE_CA_CERT: "ca.crt", KEDGE_CA_KEY: "ca.key" };
const CA_DAYS = 3650;

export interface LocalSecrets {
  readonly values: Record<string, string>;
  /** The file of each value that was made here. */
  readonly files: ReadonlyMap<string, string>;
}

/**
 * Values are made only where the config takes its CA from KEDGE_CA_CERT and KEDGE_CA_KEY and neither is set.
 * Beside a real CA, a missing secret is an error.
 */
export async function localSecrets(slots: readonly SecretSlot[], state: string): Promise<LocalSecrets> {
  const unset = slots.filter((slot) => slot.read() === undefined);
  const files = new Map<string, string>();
  if (Object.keys(CA_FILES).every((name) => unset.some((slot) => slot.name === name))) {
    for (const { name, role } of unset) {
      const file = role === "secret" ? name : CA_FILES[name];
      if (file) files.set(name, join(state, "development", file));
    }
    await makeMissing(files);
  }
  const values = readSecrets(slots, ({ name }) => {
    const file = files.get(name);
    return file && readFileSync(file, "utf8");
  });
  return { values, files };
}

async function makeMissing(files: ReadonlyMap<string, string>): Promise<void> {
  const [cert, key] = [files.get("KEDGE_CA_CERT"), files.get("KEDGE_CA_KEY")] as [string, string];
  if (!existsSync(cert) || !existsSync(key)) {
    const ca = await (await import("./make-ca.ts")).makeCa(DEVELOPMENT_CA, CA_DAYS);
    await writeAtomically([
      { path: key, content: ca.key, mode: 0o600 },
      { path: cert, content: ca.cert },
    ]);
  }
  const missing = [...files.values()].filter((path) => !existsSync(path));
  await writeAtomically(
    missing.map((path) => ({ path, content: DEVELOPMENT_SECRET_PREFIX + randomSecret(), mode: 0o600 })),
  );
}
