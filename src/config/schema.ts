import * as v from "valibot";
import { host } from "../base/index.ts";
import { DEFAULT_VALID_HOURS, WRITTEN_BY_SIGNER } from "../issue/index.ts";
import {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  hours,
  list,
  oidReader,
  oneOrMore,
  optional,
  parsed,
  type Schema,
  section,
  text,
  wholeNumber,
} from "../kit/index.ts";
import { PatternError } from "../names/index.ts";
import { ExtensionOid } from "../x509/index.ts";
import { authenticationMethod } from "./authentication.ts";
import { secret } from "./secret.ts";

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

const signingCa = v.pipe(
  section({
    backend: optional(
      "Anchor's name for a key held in software.",
      choice(["anchor"], "a signing backend that Kedge has"),
    ),
    cert_path: optional(
      "The file of the CA's certificate and chain, as PEM, DER or PKCS#7, relative to this file.",
      text(),
    ),
    key_path: optional("The file of the CA's key, as PEM or DER, relative to this file.", text()),
    cert: optional("The CA's certificate and chain as PEM, in place of cert_path.", secret),
    key: optional("The CA's key as PEM, in place of key_path.", secret),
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
  }),
  v.check(
    ({ cert, cert_path }) => (cert === undefined) !== (cert_path === undefined),
    "needs either cert_path or cert",
  ),
  v.check(({ key, key_path }) => (key === undefined) !== (key_path === undefined), "needs either key_path or key"),
  v.check(
    ({ crl, copy_extensions }) =>
      !crl ||
      !copy_extensions.some((oid) => oid === ExtensionOid.cRLDistributionPoints || oid === NO_REVOCATION_AVAILABLE),
    "has crl, so it cannot copy cRLDistributionPoints or noRevAvail, by which a CSR could keep clients from the CRL",
  ),
);

export const URL_SEGMENT = /^(?!\.+$)[^/\\?#%\p{C}]+$/u;
export const NO_URL_SEGMENT = "cannot be part of a URL. Use letters, digits, - and _";

const authorityName = v.pipe(text(), v.regex(URL_SEGMENT, NO_URL_SEGMENT));

const ledgerSettings = section({
  retention_days: defaulted(
    "How long a row is kept after its certificate expires, or after the refusal.",
    wholeNumber(1),
    90,
  ),
});
const ledgerSwitch = v.pipe(
  v.boolean("must be true, false or an object"),
  v.transform((enabled) => enabled && v.parse(ledgerSettings, {})),
);

/** The policy's two parts are parameters, because loading checks them against the plugins and editors cannot. */
export function configSchema(validators: Schema<Record<string, object>>, fixups: Schema<Record<string, object>>) {
  return section({
    $schema: optional("The JSON Schema that editors check this file against.", text()),
    authentication: described("Ways to identify a caller, by name.", dictionary(authenticationMethod)),
    signing_ca: described("Certificate authorities, by name.", dictionary(signingCa)),
    registration_authority: described(
      "Policies, by the name in /v1/sign/NAME.",
      dictionary(
        section({
          authentication: described("The authentication method, or a list of them.", oneOrMore(text())),
          signing_ca: described("The CA that signs.", text()),
          validators: described("The checks that a CSR must pass, with their parameters.", validators),
          fixups: defaulted("Changes made to a CSR before it is validated.", fixups, {}),
          valid_hours: optional("A certificate's validity, in place of the CA's. A request may ask for less.", hours()),
          preflight: defaulted(
            "Who may read the policy, as the page does.",
            choice(["public", "authenticated"], "a preflight setting"),
            "authenticated",
          ),
          acme: optional(
            "Turns ACME on, for static users. It needs the ledger.",
            section({
              secret: described("What binding keys and nonces derive from. `kedge secret` makes one.", secret),
            }),
          ),
          est: optional("Turns EST on.", section({})),
          quota: optional(
            "A limit for each caller. It needs the ledger.",
            section({ certificates_per_hour: described("How many certificates, over the last hour.", wholeNumber(1)) }),
          ),
          admin_groups: defaulted(
            "The groups that may search this authority's ledger, and revoke any of its certificates.",
            list(text()),
            [],
          ),
        }),
        authorityName,
      ),
    ),
    audit: optional(
      "Where audit lines go.",
      section({ target: optional("The Worker's log.", choice(["log"], "an audit target that Kedge has")) }),
    ),
    ledger: defaulted(
      "The record of decisions in D1. false turns it off.",
      either<false | { retention_days: number }>([ledgerSwitch, ledgerSettings], (input) =>
        typeof input === "object" ? ledgerSettings : ledgerSwitch,
      ),
      true,
    ),
    throttle: defaulted(
      "The limit on wrong credentials from one address.",
      section({
        failures: defaulted("How many are answered before every attempt gets 429.", wholeNumber(1), 20),
        window_seconds: defaulted("The time over which they are counted.", wholeNumber(1), 60),
      }),
      {},
    ),
    plugins: defaulted("Files, relative to this one, or npm packages that export custom validators.", list(text()), []),
  });
}

export type ConfigFile = v.InferOutput<ReturnType<typeof configSchema>>;
export type SigningCa = v.InferOutput<typeof signingCa>;
