// Finds the intermediate that a rotation replaces.

import { X509Certificate } from "node:crypto";
import { existsSync } from "node:fs";
import { inFile, readBytes, shownPath, UsageError } from "../../node/system/index.ts";
import { toBytes } from "../../src/base/index.ts";
import type { NamedCa } from "../../src/config/index.ts";
import { type CaChain, readCaChain } from "../../src/issue/index.ts";
import { variableOf } from "../../src/secrets/index.ts";
import type { Certificate } from "../../src/x509/index.ts";
import { chainsOf } from "../project/ca.ts";
import type { Project } from "../project/project.ts";
import { printWarning } from "../system/terminal.ts";
import type { Root } from "./root.ts";
import { lastWrittenFile } from "./successor.ts";

function isIntermediateOf(root: Root, certificate: CaChain[0]): boolean {
  const [own, issuer] = [new X509Certificate(toBytes(certificate.der)), new X509Certificate(root.pem)];
  return !certificate.isSelfSigned && own.checkIssued(issuer) && own.verify(issuer.publicKey);
}

/** Returns the CAs of the config, including those that neither sign nor serve a CRL. Their keys cannot be opened. */
export function everyCa({ config }: Project): NamedCa[] {
  return Object.entries(config.file.signing_ca).map(([name, ca]) => ({
    ...ca,
    name,
    formerNames: ca.former_names,
    external: undefined,
  }));
}

export function hasKey({ key }: Certificate, spki: Uint8Array): boolean {
  return Buffer.from(spki).equals(key.description.der);
}

/**
 * The variable that holds the CA's certificate is often not set on the offline machine. The file that was last written
 * for the CA then stands in. `folder` is undefined if the certificate will be revoked, which must not rest on a guess.
 */
async function chainOrLastWritten(project: Project, ca: NamedCa, folder: string | undefined): Promise<CaChain> {
  const { found, missing } = await chainsOf(project, [{ ca }]);
  const chain = found.get(ca.name);
  if (chain) return chain;
  const variable = variableOf(ca.cert);
  const file = variable && folder && lastWrittenFile(folder, ca.name, variable);
  if (!file || !existsSync(file))
    throw new UsageError(
      `The current certificate of the CA "${ca.name}" is needed, but ${missing.get(ca.name)}. Its key is not needed`,
    );
  printWarning(`${missing.get(ca.name)}, so ${shownPath(file)} is taken to be the CA's current certificate`);
  return await inFile(file, () => readCaChain(readBytes(file, "the CA")));
}

export async function currentIntermediate(
  project: Project,
  ca: NamedCa,
  root: Root,
  folder: string | undefined,
): Promise<Certificate> {
  const [certificate] = await chainOrLastWritten(project, ca, folder);
  if (isIntermediateOf(root, certificate)) return certificate;
  throw new UsageError(
    `The CA "${ca.name}" (${certificate.subject}) is not an intermediate directly under ${shownPath(root.paths.cert)}, so its clients may not trust that root. Check --root. To change roots, use \`kedge ca init\``,
  );
}

/** Returns this root's other intermediates in the config that certify the same key, by the name of their CA. */
export async function sharingKey(
  project: Project,
  ca: NamedCa,
  root: Root,
  certificate: Certificate,
): Promise<Map<string, Certificate>> {
  const others = everyCa(project).flatMap((other) => (other.name === ca.name ? [] : { ca: other }));
  const { found, missing } = await chainsOf(project, others);
  for (const [name, why] of missing)
    printWarning(`Whether the CA "${name}" has the same key is not known, because ${why}`);
  return new Map(
    [...found]
      .filter(([, [other]]) => hasKey(other, certificate.key.description.der) && isIntermediateOf(root, other))
      .map(([name, [other]]) => [name, other]),
  );
}
