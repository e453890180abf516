import * as v from "valibot";
import type { AuthenticationMethod } from "../authentication/index.ts";
import { isRecord, spellingHint } from "../base/index.ts";
import { DEFAULT_BACKDATE_SECONDS } from "../issue/index.ts";
import {
  buildRegistry,
  type CompiledPolicy,
  compileAuthority,
  type Policy,
  type PolicyOptions,
  type PolicySource,
} from "../policy/index.ts";
import type { Secret } from "../secrets/index.ts";
import { type ConfigProblem, dictionary, type Path, Problems, read, type Schema } from "../validator-api/index.ts";
import { DEPRECATED } from "../validators/index.ts";
import { checkFormerNames } from "./former-names.ts";
import { readJson } from "./json.ts";
import { type ConfigFile, configSchema, NO_URL_SEGMENT, URL_SEGMENT } from "./schema.ts";
import { checkSignerNames, type ExternalSettings, readExternalSettings } from "./signers.ts";
import { EXTERNAL_CA_KEYS, isInSoftware, type SigningCa } from "./signing-ca.ts";

export type NamedCa = SigningCa & {
  readonly name: string;
  readonly formerNames: readonly string[];
  readonly external: ExternalSettings | undefined;
};

export interface ConfigOptions extends PolicyOptions {
  /** The custom signers that `defineSigner` returned, by name. A module's exports can be passed as they are. */
  readonly signers?: Readonly<Record<string, unknown>> | undefined;
  /**
   * Set this if nothing will be signed. A config with plugins then loads without its signing backends being checked.
   */
  readonly isForPolicies?: boolean;
}

export interface RenewalRules {
  /** Undefined if renewal has no end. */
  readonly maxDays: number | undefined;
  readonly graceHours: number;
}

export interface Authority {
  readonly name: string;
  readonly formerNames: readonly string[];
  readonly policy: CompiledPolicy;
  readonly methods: readonly (AuthenticationMethod & { readonly name: string })[];
  readonly ca: NamedCa;
  readonly validHours: number;
  readonly preflight: "public" | "authenticated";
  readonly adminGroups: readonly string[];
  readonly acme: { readonly secret: Secret } | undefined;
  readonly hasEst: boolean;
  /** The groups that may make enrolment tokens. The list is empty if tokens are off. */
  readonly tokenGroups: readonly string[];
  readonly renewal: RenewalRules | undefined;
  /** The maximum number of certificates that one caller may get in an hour. */
  readonly quota: number | undefined;
  readonly hasLedger: boolean;
}

export interface Config {
  readonly file: ConfigFile;
  readonly authorities: ReadonlyMap<string, Authority>;
  /** The CAs that are in use: each signs for an authority, or still serves its CRL. */
  readonly cas: ReadonlyMap<string, NamedCa>;
  readonly warnings: readonly ConfigProblem[];
}

/** The text or bytes of config.json, or its parsed value. */
export type ConfigSource = string | Uint8Array | object;

const NEEDS_LEDGER = 'needs the ledger, which "ledger": false turns off';

const uncheckedSection = dictionary(v.unknown()) as Schema<Record<string, object>>;

function jsonOf(source: ConfigSource): unknown {
  return typeof source === "string" || ArrayBuffer.isView(source) ? readJson(source as string | Uint8Array) : source;
}

/** Validates the config except for its policies, which cannot be validated until the config's plugins are loaded. */
export function readConfigFile(json: unknown): ConfigFile {
  const problems = new Problems();
  const file = read(configSchema(uncheckedSection, uncheckedSection), json, [], problems);
  problems.throwIfAny();
  return file;
}

/**
 * Checks that the authentication methods and the CA which an authority names are defined. It reads the raw JSON, so
 * that it also works on a config with other errors.
 */
function checkReferences(
  json: Record<string, unknown>,
  section: Record<string, unknown>,
  path: Path,
  problems: Problems,
): void {
  for (const key of ["authentication", "signing_ca"]) {
    const table = json[key];
    for (const name of isRecord(table) ? [section[key]].flat() : []) {
      if (typeof name !== "string" || name === "" || Object.hasOwn(table as object, name)) continue;
      problems.add(
        [...path, key],
        `"${name}" is not defined under ${key}. ${spellingHint(name, Object.keys(table as object))}`,
      );
    }
  }
}

function warningsOf(file: ConfigFile, authorities: Iterable<Authority>): ConfigProblem[] {
  const warnings = new Problems();
  for (const [name, { output_path }] of Object.entries(file.signing_ca)) {
    if (output_path !== undefined)
      warnings.add(["signing_ca", name, "output_path"], "is not used: the ledger replaces it");
  }
  for (const [name, { validators }] of Object.entries(file.registration_authority)) {
    for (const validator of DEPRECATED.filter((deprecated) => deprecated in validators)) {
      const path = ["registration_authority", name, "validators", validator];
      warnings.add(path, "is deprecated. `kedge lint` gives the whitelist_names block to replace it with");
    }
  }
  for (const { name, ca, validHours } of authorities) {
    // Many clients renew once half or two thirds of the time from notBefore to notAfter has passed.
    if (ca.backdate_seconds > DEFAULT_BACKDATE_SECONDS && ca.backdate_seconds >= validHours * 3600)
      warnings.add(
        ["signing_ca", ca.name, "backdate_seconds"],
        `is at least the validity of "${name}", so a client that counts from notBefore may renew without pause. Raise valid_hours`,
      );
  }
  return warnings.list;
}

function namedCas(
  file: ConfigFile,
  { signers = {}, isForPolicies }: ConfigOptions,
  problems: Problems,
): Map<string, NamedCa> {
  checkSignerNames(signers, problems);
  const isSkipped = isForPolicies && file.plugins.length > 0;
  return new Map(
    Object.entries(file.signing_ca).map(([name, ca]) => {
      const external =
        isInSoftware(ca) || isSkipped
          ? undefined
          : readExternalSettings(ca as { backend: string }, EXTERNAL_CA_KEYS, signers, ["signing_ca", name], problems);
      return [name, { ...ca, name, formerNames: ca.former_names, external }];
    }),
  );
}

function casInUse(file: ConfigFile, all: ReadonlyMap<string, NamedCa>, problems: Problems): Map<string, NamedCa> {
  const signing = new Set(Object.values(file.registration_authority).map(({ signing_ca }) => signing_ca));
  const cas = new Map<string, NamedCa>();
  for (const [name, ca] of all) {
    if (ca.crl && !file.ledger) problems.add(["signing_ca", name, "crl"], NEEDS_LEDGER);
    if (ca.crl && !URL_SEGMENT.test(name))
      problems.add(["signing_ca", name], `has crl, and its name ${NO_URL_SEGMENT}`);
    if (ca.crl || signing.has(name)) cas.set(name, ca);
  }
  return cas;
}

/** Removes the ACME secret from an authority's section, because custom validators receive that section as `conf`. */
function withoutSecrets({ acme, ...rest }: Record<string, unknown>): Record<string, unknown> {
  return acme === undefined ? rest : { ...rest, acme: {} };
}

/** Throws a ConfigError that lists every problem. */
export function loadConfig(source: ConfigSource, options: ConfigOptions = {}): Config {
  const json = jsonOf(source);
  const problems = new Problems();
  const file = read(configSchema(uncheckedSection, uncheckedSection), json, [], problems);
  const matchesSchema = problems.list.length === 0;
  const registry = buildRegistry(options.validators ?? {}, problems);
  const allCas = matchesSchema ? namedCas(file, options, problems) : new Map<string, NamedCa>();
  const authorities = new Map<string, Authority>();
  const written = isRecord(json) && isRecord(json.registration_authority) ? json.registration_authority : {};
  if (matchesSchema && Object.keys(written).length === 0)
    problems.add(["registration_authority"], "needs at least one authority");
  for (const [name, source] of Object.entries(written)) {
    if (!isRecord(source)) continue;
    const path = ["registration_authority", name];
    checkReferences(json as Record<string, unknown>, source, path, problems);
    const section = matchesSchema ? file.registration_authority[name] : undefined;
    const ca = section && allCas.get(section.signing_ca);
    // If `validators` or `fixups` is not an object, the schema has already reported that.
    const parts = {
      ...withoutSecrets(source),
      validators: isRecord(source.validators) ? source.validators : {},
      fixups: isRecord(source.fixups) ? source.fixups : undefined,
    };
    const policy = compileAuthority(parts as PolicySource, ca, registry, path, problems);
    if (!section || !ca) continue;
    for (const key of ["acme", "quota", "enrolment_tokens"] as const)
      if (section[key] && !file.ledger) problems.add([...path, key], NEEDS_LEDGER);
    const { renewal } = section;
    if (renewal && !ca.crl)
      problems.add(
        [...path, "renewal"],
        `needs "crl" on the CA "${ca.name}", since only a revocation stops a stolen key from renewing`,
      );
    authorities.set(name, {
      name,
      formerNames: section.former_names,
      policy,
      methods: section.authentication.map((method) => ({
        ...(file.authentication[method] as AuthenticationMethod),
        name: method,
      })),
      ca,
      validHours: section.valid_hours ?? ca.valid_hours,
      preflight: section.preflight,
      adminGroups: section.admin_groups,
      acme: section.acme,
      hasEst: section.est !== undefined,
      tokenGroups: section.enrolment_tokens?.groups ?? [],
      renewal: renewal && { maxDays: renewal.max_days, graceHours: renewal.grace_hours },
      quota: section.quota?.certificates_per_hour,
      hasLedger: file.ledger !== false,
    });
  }
  checkFormerNames("registration_authority", authorities, problems);
  checkFormerNames("signing_ca", allCas, problems);
  const cas = matchesSchema ? casInUse(file, allCas, problems) : new Map();
  problems.throwIfAny();
  return { file, authorities, cas, warnings: warningsOf(file, authorities.values()) };
}

/** Returns the policy of each registration authority in a config.json. No secret or key is needed. */
export function loadPolicies(source: ConfigSource, options: PolicyOptions = {}): Map<string, Policy> {
  return new Map(
    [...loadConfig(source, { ...options, isForPolicies: true }).authorities].map(([name, { policy }]) => [
      name,
      policy,
    ]),
  );
}

/** The longest validity that a CA signs for. */
export function longestValidHours({ authorities }: Config, name: string): number {
  return Math.max(...[...authorities.values()].map(({ ca, validHours }) => (ca.name === name ? validHours : 0)));
}
