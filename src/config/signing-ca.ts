// Defines the schema of a CA's section of the config.

import * as v from "valibot";
import { host, isRecord } from "../base/index.ts";
import {
  DEFAULT_BACKDATE_SECONDS,
  DEFAULT_TIMEOUT_SECONDS,
  DEFAULT_VALID_HOURS,
  MAX_BACKDATE_SECONDS,
  WRITTEN_BY_SIGNER,
} from "../issue/index.ts";
import { formatAddress, isHostName, normalizeHost, PatternError, parseAddress } from "../names/index.ts";
import { type Secret, secret } from "../secrets/index.ts";
import {
  choice,
  defaulted,
  described,
  either,
  hours,
  list,
  oidReader,
  optional,
  parsed,
  type Schema,
  section,
  text,
} from "../validator-api/index.ts";
import { ExtensionOid } from "../x509/index.ts";
import { BUILT_IN_SIGNERS } from "./built-in-signers.ts";
import { schemasOf } from "./signers.ts";

function parseCopiedExtension(entry: string): string {
  const oid = oidReader(ExtensionOid, "an extension")(entry);
  if (WRITTEN_BY_SIGNER.includes(oid)) throw new PatternError("is written by the signer, so it cannot be copied");
  return oid;
}

// This is noRevAvail. RFC 9608 makes a certificate invalid if it has both this and a CRL distribution point.
const NO_REVOCATION_AVAILABLE = "2.5.29.56";

/** Validates a CRL's URL, and returns it in the ASCII form that a certificate holds. */
export function parseCrlUrl(entry: string): string {
  try {
    if (/^https?:\/\/[^\s/@#][^\s@#]*$/i.test(entry)) return new host.URL(entry).href;
  } catch {
    // A URL that does not parse gets the same error below as a URL with the wrong scheme.
  }
  throw new PatternError("is not an http URL such as http://ca.example.com/v1/crl/NAME, with no @ or # in it");
}

function parseServerName(entry: string): string {
  const address = parseAddress(entry);
  if (address) return formatAddress(address);
  if (!entry.includes("*") && isHostName(normalizeHost(entry))) return normalizeHost(entry);
  throw new PatternError("is not one host name or IP address");
}

function wholeNumberOf(unit: string, minimum: number, maximum: number): Schema<number> {
  const message = `must be a whole number of ${unit} from ${minimum} to ${maximum}, without quotes`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(minimum, message), v.maxValue(maximum, message));
}

// The default outlasts the longest outage that 24-hour certificates survive, since they are renewed with a third left.
// A CRL is signed once an hour, so it must be good for longer than an hour.
const CRL_VALID_HOURS = { default: 8, minimum: 2, maximum: 365 * 24 };

const COMMON = {
  cert_path: optional(
    "The file of the CA's certificate and chain, as PEM, DER or PKCS#7, relative to this file.",
    text(),
  ),
  cert: optional("The CA's certificate and chain as PEM, in place of cert_path.", secret),
  signing_hash: optional(
    "The hash for signatures. The default suits the key.",
    choice(["sha256", "sha384", "sha512"], "a hash that Kedge signs with"),
  ),
  valid_hours: defaulted("A certificate's validity.", hours(), DEFAULT_VALID_HOURS),
  backdate_seconds: defaulted(
    "How far a certificate's notBefore lies in the past, for devices with slow clocks.",
    wholeNumberOf("seconds", 0, MAX_BACKDATE_SECONDS),
    DEFAULT_BACKDATE_SECONDS,
  ),
  copy_extensions: defaulted(
    "Extensions, by name or OID, to copy from the CSR unread.",
    list(parsed(parseCopiedExtension)),
    [],
  ),
  crl: optional(
    "Turns revocation on, with a CRL at /v1/crl/NAME. It needs the ledger.",
    section({
      url: optional("Where clients fetch the CRL. It goes into each certificate.", parsed(parseCrlUrl)),
      valid_hours: defaulted(
        "How long a CRL is good for.",
        wholeNumberOf("hours", CRL_VALID_HOURS.minimum, CRL_VALID_HOURS.maximum),
        CRL_VALID_HOURS.default,
      ),
    }),
  ),
  server_names: defaulted(
    "The host names or addresses of the CA's own server. The name constraints of `ca init` and `ca rotate` permit them.",
    list(parsed(parseServerName)),
    [],
  ),
  former_names: defaulted(
    "Names that this CA had before. Its CRL is still served under each of them.",
    list(text()),
    [],
  ),
  output_path: optional("Accepted for Anchor's files, and unused: the ledger replaces it.", v.string("must be text")),
};

const IN_SOFTWARE = {
  backend: optional("Anchor's name for a key held in software.", v.literal("anchor")),
  key_path: optional("The file of the CA's key, as PEM or DER, relative to this file.", text()),
  key: optional("The CA's key as PEM, in place of key_path.", secret),
};

const SECONDS_EXPECTED = "must be a number of seconds above 0 and up to 60, without quotes";
const EXTERNAL = {
  ...COMMON,
  backend: described("The name of a signer that a plugin exports.", text()),
  timeout_seconds: defaulted(
    "How long to wait for a signature, with any retries.",
    v.pipe(v.number(SECONDS_EXPECTED), v.gtValue(0, SECONDS_EXPECTED), v.maxValue(60, SECONDS_EXPECTED)),
    DEFAULT_TIMEOUT_SECONDS,
  ),
};

/** The config keys that any CA with an external key may have. All other keys belong to the CA's signing backend. */
export const EXTERNAL_CA_KEYS: readonly string[] = Object.keys(EXTERNAL);

export type SigningCa = v.InferOutput<v.ObjectSchema<typeof COMMON, undefined>> & {
  readonly backend?: string | undefined;
  readonly key?: Secret | undefined;
  readonly key_path?: string | undefined;
  readonly timeout_seconds?: number;
};

function withCommonChecks(schema: Schema<unknown>): Schema<SigningCa> {
  return v.pipe(
    schema as Schema<SigningCa>,
    v.check(
      ({ cert, cert_path }) => (cert === undefined) !== (cert_path === undefined),
      "needs either cert_path or cert",
    ),
    v.check(
      ({ crl, copy_extensions }) =>
        !crl ||
        !copy_extensions.some((oid) => oid === ExtensionOid.cRLDistributionPoints || oid === NO_REVOCATION_AVAILABLE),
      "has crl, so it cannot copy cRLDistributionPoints or noRevAvail, by which a CSR could keep clients from the CRL",
    ),
  );
}

const softwareCa = v.pipe(
  withCommonChecks(section({ ...IN_SOFTWARE, ...COMMON })),
  v.check(({ key, key_path }) => (key === undefined) !== (key_path === undefined), "needs either key_path or key"),
);
const builtInBackendCas = new Map<unknown, Schema<SigningCa>>(
  Object.entries(BUILT_IN_SIGNERS).map(([name, declaration]) => {
    const backend = described("Where the key is kept.", v.literal(name));
    return [name, withCommonChecks(section({ ...(schemasOf(declaration) as v.ObjectEntries), ...EXTERNAL, backend }))];
  }),
);
// The keys that belong to a plugin's signer are validated later, once the plugins are loaded.
const pluginCa = withCommonChecks(
  v.looseObject({
    ...EXTERNAL,
    backend: v.pipe(EXTERNAL.backend as Schema<string>, v.notValues(["anchor", ...Object.keys(BUILT_IN_SIGNERS)])),
  }),
);

export function isInSoftware({ backend }: { readonly backend?: unknown }): boolean {
  return backend === undefined || backend === "anchor";
}

export const signingCa: Schema<SigningCa> = either<SigningCa>(
  [softwareCa, ...builtInBackendCas.values(), pluginCa],
  (input) =>
    !isRecord(input) || isInSoftware(input) ? softwareCa : (builtInBackendCas.get(input.backend) ?? pluginCa),
);
