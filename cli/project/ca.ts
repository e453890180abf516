// Reads a project's CA certificates. Offline commands still work if a certificate's file or variable is missing, and
// warn of what they could not check.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { inFile, readBytes, shownPath } from "../../node/system/index.ts";
import type { AnalysisInput } from "../../src/analysis/access/index.ts";
import { type Authority, isRetired, longestValidHours, type SigningCa } from "../../src/config/index.ts";
import {
  assertSignsCrls,
  type CaChain,
  caWarnings,
  describeIssuer,
  readCaChain,
  type Signer,
} from "../../src/issue/index.ts";
import { isFileSecret, variableOf } from "../../src/secrets/index.ts";
import { ConfigError, configError, type Issuer } from "../../src/validator-api/index.ts";
import { printWarning } from "../system/terminal.ts";
import type { Project } from "./project.ts";

/** Returns a CA's chain, or the reason why its certificate is not available. */
async function chainOf(
  { folder }: Project,
  name: string,
  { cert, cert_path, crl }: SigningCa,
): Promise<CaChain | string> {
  const written = isFileSecret(cert) ? cert.file : cert_path;
  const path = written && resolve(folder, written);
  if (path && !existsSync(path)) return `there is no ${shownPath(path)}`;
  const variable = variableOf(cert);
  const file = path ? readBytes(path, "the CA") : variable ? process.env[variable] : (cert as string);
  if (!file) return `${variable} is not set`;
  try {
    const chain = await readCaChain(file);
    if (crl) assertSignsCrls(chain[0]);
    return chain;
  } catch (error) {
    throw error instanceof ConfigError ? configError(["signing_ca", name], error.message) : error;
  }
}

export interface Chains {
  readonly found: ReadonlyMap<string, CaChain>;
  /** The reason why each remaining CA's certificate is not available, by the CA's name. */
  readonly missing: ReadonlyMap<string, string>;
}

/** Reads the chains of these authorities' CAs. A certificate that is present but unusable is an error. */
export async function chainsOf(
  project: Project,
  authorities: Iterable<Pick<Authority, "ca">> = project.config.authorities.values(),
): Promise<Chains> {
  const found = new Map<string, CaChain>();
  const missing = new Map<string, string>();
  for (const { ca } of authorities) {
    if (found.has(ca.name) || missing.has(ca.name)) continue;
    const chain = await inFile(project.path, () => chainOf(project, ca.name, ca));
    if (typeof chain === "string") missing.set(ca.name, chain);
    else found.set(ca.name, chain);
  }
  return { found, missing };
}

export function issuerIn({ found }: Chains, { ca }: Authority): Issuer | undefined {
  const chain = found.get(ca.name);
  return chain && describeIssuer(chain);
}

export function printMissingChains({ missing }: Chains): void {
  for (const [name, why] of missing) {
    printWarning(
      `The certificate of the CA "${name}" is not available (${why}), so its expiry, name constraints and usages were not checked`,
    );
  }
}

export async function printCaWarnings(project: Project, signers: ReadonlyMap<string, Signer>): Promise<void> {
  for (const [name, { pem }] of signers) {
    const { config } = project;
    const warnings = caWarnings(await readCaChain(pem), longestValidHours(config, name), Date.now());
    for (const { code, message, fix } of warnings) {
      // A retired CA has been rotated already, and is meant to expire.
      if (code === "ca_expiring" && isRetired(config, { name })) continue;
      printWarning(`signing_ca.${name}: ${message}. ${fix}`);
    }
  }
}

/** Collects what the policy analysis needs from a project: its config, its CA chains and its plugins' code. */
export async function survey(project: Project): Promise<AnalysisInput & { readonly cas: Chains }> {
  const cas = await chainsOf(project);
  return { config: project.config, chains: cas.found, code: project.plugins.code, cas };
}
