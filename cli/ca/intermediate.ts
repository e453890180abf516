// What `ca init` and `ca rotate` share: the flags that describe an intermediate, and making it from the policy.

import "reflect-metadata";
import { CRLDistributionPointsExtension, X509Certificate } from "@peculiar/x509";
import { inFile, UsageError } from "../../node/system/index.ts";
import { type Permitted, permittedFor } from "../../src/analysis/access/index.ts";
import { DAY, messageOf, spellingHint, toBytes } from "../../src/base/index.ts";
import { type Authority, type NamedCa, parseCrlUrl } from "../../src/config/index.ts";
import { type CaChain, readCaChain } from "../../src/issue/index.ts";
import type { Certificate } from "../../src/x509/index.ts";
import type { CommonOptions, Project } from "../project/project.ts";
import { backdatedNow, type IntermediateSettings, makeIntermediate } from "./make-pki.ts";
import { choicesIn, STRICT } from "./name-constraints.ts";
import { type OnlineKey, onlineKey } from "./online-key.ts";
import type { Root } from "./root.ts";

export interface IntermediateOptions extends CommonOptions {
  readonly ca?: string;
  readonly name?: string;
  readonly days?: string;
  readonly crlUrl?: string;
  readonly publicKey?: string;
  readonly ipConstraints?: boolean;
  readonly criticalConstraints?: boolean;
  readonly nonCriticalConstraints?: boolean;
}

export interface Intermediate extends OnlineKey {
  /** The intermediate and the root, as PEM. */
  readonly pem: string;
  readonly chain: CaChain;
  readonly permitted: Permitted;
  readonly settings: IntermediateSettings;
}

export const DEFAULT_SETTINGS: IntermediateSettings = { owner: "Kedge", days: 180, crlUrl: undefined, ...STRICT };

/** Returns the settings that an existing intermediate was made with, for its successor to keep. */
export function settingsOf(certificate: Certificate, { backdate_seconds }: NamedCa): IntermediateSettings {
  const { attributes, notBefore, notAfter, der } = certificate;
  const backdate = Date.now() - backdatedNow(backdate_seconds);
  const points = new X509Certificate(toBytes(der) as BufferSource).getExtension(CRLDistributionPointsExtension);
  return {
    owner: attributes.find(({ type }) => type === "O")?.value ?? DEFAULT_SETTINGS.owner,
    days: Math.max(1, Math.round((notAfter - notBefore - backdate) / DAY)),
    crlUrl: points?.distributionPoints
      .flatMap(({ distributionPoint }) => distributionPoint?.fullName ?? [])
      .map(({ uniformResourceIdentifier }) => uniformResourceIdentifier)
      .find((url) => url?.startsWith("http")),
    ...(choicesIn(certificate) ?? STRICT),
  };
}

function crlUrlOf(flag: string): string {
  try {
    return parseCrlUrl(flag);
  } catch (error) {
    throw new UsageError(`--crl-url ${messageOf(error)}`);
  }
}

/** Validates the flags, and takes whatever they leave out from `defaults`. */
export function settingsFrom(options: IntermediateOptions, defaults: IntermediateSettings): IntermediateSettings {
  const { name, days, crlUrl } = options;
  if (days !== undefined && !/^[1-9]\d{0,3}$/.test(days))
    throw new UsageError(`--days must be a whole number from 1 to 9999, not "${days}"`);
  if (name !== undefined && !/^\P{C}{1,64}$/u.test(name)) throw new UsageError("--name must be 1 to 64 characters");
  return {
    owner: name ?? defaults.owner,
    days: days === undefined ? defaults.days : Number(days),
    crlUrl: crlUrl === undefined ? defaults.crlUrl : crlUrlOf(crlUrl),
    ipConstraints: options.ipConstraints ?? defaults.ipConstraints,
    criticalConstraints:
      !options.nonCriticalConstraints && (options.criticalConstraints ?? defaults.criticalConstraints),
  };
}

export function authoritiesOf({ config }: Project, ca: string): Authority[] {
  return [...config.authorities.values()].filter((authority) => authority.ca.name === ca);
}

/** Returns the CA that `wanted` names, or else the only CA that authorities use. */
export function pickCa({ config }: Project, wanted: string | undefined): NamedCa {
  const names = [...new Set([...config.authorities.values()].map(({ ca }) => ca.name))];
  const name = wanted ?? (names.length === 1 ? names[0] : undefined);
  if (name !== undefined && names.includes(name)) return config.cas.get(name) as NamedCa;
  throw new UsageError(`--ca must name a CA that an authority uses. ${spellingHint(wanted ?? "", names)}`);
}

/** Makes an intermediate whose constraints follow the policies of the authorities that use `ca`. Writes no file. */
export async function issueIntermediate(
  project: Project,
  ca: NamedCa,
  root: Root,
  settings: IntermediateSettings,
  publicKeyFile: string | undefined,
): Promise<Intermediate> {
  const authorities = authoritiesOf(project, ca.name);
  const permitted = permittedFor(authorities);
  const issuesCas = authorities.some(({ policy }) => policy.parametersOf("ca_status")?.ca_requested);
  const key = await onlineKey(publicKeyFile);
  const fromPolicy = { permitted, pathLength: issuesCas ? 1 : 0, backdateSeconds: ca.backdate_seconds };
  const pem = (await makeIntermediate(root, key.spki, { ...settings, ...fromPolicy })) + root.pem;
  return { ...key, pem, chain: await inFile(root.paths.cert, () => readCaChain(pem)), permitted, settings };
}
