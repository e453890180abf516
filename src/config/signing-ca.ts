// A CA's section of the config.

import * as v from "valibot";
import { host, isRecord } from "../base/index.ts";
import { DEFAULT_TIMEOUT_SECONDS, DEFAULT_VALID_HOURS, WRITTEN_BY_SIGNER } from "../issue/index.ts";
import { PatternError } from "../names/index.ts";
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
import { BUILT_IN_SIGNERS, schemasOf } from "./signers.ts";

function parseCopiedExtension(entry: string): string {
  const oid = oidReader(ExtensionOid, "an extension")(entry);
  if (WRITTEN_BY_SIGNER.includes(oid)) throw new PatternError("is written by the signer, so it cannot be copied");
  return oid;
}

// RFC 9608: beside a distribution point, it makes the certificate invalid.
const NO_REVOCATION_AVAILABLE = "2.5.29.56";

/** In the ASCII form that a certificate holds. */
export function parseCrlUrl(entry: string): string {
  try {
    if (/^https?:\/\/[^\s/@#][^\s@#]*$/i.test(entry)) return new host.URL(entry).href;
  } catch {
    // Reported below, like a URL of another kind.
  }
  throw new PatternError("is not an http URL such as http://ca.example.com/v1/crl/NAME, with no @ or # in it");
}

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
  copy_extensions: defaulted(
    "Extensions, by name or OID, to copy from the CSR unread.",
    list(parsed(parseCopiedExtension)),
    [],
  ),
  crl: optional(
    "Turns revocation on, with a CRL at /v1/crl/NAME. It needs the ledger.",
    section({ url: optional("Where clients fetch the CRL. It goes into each certificate.", parsed(parseCrlUrl)) }),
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

/** Whatever else such a CA has belongs to its backend. */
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

const inSoftware = v.pipe(
  withCommonChecks(section({ ...IN_SOFTWARE, ...COMMON })),
  v.check(({ key, key_path }) => (key === undefined) !== (key_path === undefined), "needs either key_path or key"),
);
const builtIn = new Map<unknown, Schema<SigningCa>>(
  Object.entries(BUILT_IN_SIGNERS).map(([name, declaration]) => {
    const backend = described("Where the key is kept.", v.literal(name));
    return [name, withCommonChecks(section({ ...(schemasOf(declaration) as v.ObjectEntries), ...EXTERNAL, backend }))];
  }),
);
// Its own keys are checked once the plugins are loaded.
const ofPlugin = withCommonChecks(
  v.looseObject({
    ...EXTERNAL,
    backend: v.pipe(EXTERNAL.backend as Schema<string>, v.notValues(["anchor", ...Object.keys(BUILT_IN_SIGNERS)])),
  }),
);

export function isInSoftware({ backend }: { readonly backend?: unknown }): boolean {
  return backend === undefined || backend === "anchor";
}

export const signingCa: Schema<SigningCa> = either<SigningCa>([inSoftware, ...builtIn.values(), ofPlugin], (input) =>
  !isRecord(input) || isInSoftware(input) ? inSoftware : (builtIn.get(input.backend) ?? ofPlugin),
);
