import * as v from "valibot";
import { authenticationMethod } from "../authentication/index.ts";
import { secret } from "../secrets/index.ts";
import {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  hours,
  list,
  oneOrMore,
  optional,
  type Schema,
  section,
  text,
  wholeNumber,
} from "../validator-api/index.ts";
import { signingCa } from "./signing-ca.ts";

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

/**
 * The schemas of `validators` and `fixups` are parameters because they differ by use. The loader validates those
 * sections later, against the plugins, while the JSON Schema for editors describes the built-in ones.
 */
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
          former_names: defaulted(
            "Names that this authority had before. Their routes still answer, and their certificates can still be found and revoked.",
            list(authorityName),
            [],
          ),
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
          enrolment_tokens: optional(
            "Turns one-time enrolment tokens on. It needs the ledger.",
            section({
              groups: described(
                "The groups whose members may make tokens.",
                v.pipe(list(text()), v.nonEmpty("must not be empty")),
              ),
            }),
          ),
          renewal: optional(
            "Lets a certificate's holder renew it with no other credential. It needs a CA with crl.",
            section({
              max_days: optional(
                "For how many days from the first certificate. Without it, renewal has no end, and an identity provider's callers cannot renew.",
                wholeNumber(1),
              ),
              grace_hours: defaulted(
                "How long after its expiry a certificate can still be renewed.",
                wholeNumber(0),
                0,
              ),
            }),
          ),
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
      "The limit on wrong credentials for one user from one address.",
      section({
        failures: defaulted("How many are answered before every attempt gets 429.", wholeNumber(1), 20),
        window_seconds: defaulted("The time over which they are counted.", wholeNumber(1), 60),
      }),
      {},
    ),
    plugins: defaulted(
      "Files, relative to this one, or npm packages that export custom validators or signers.",
      list(text()),
      [],
    ),
  });
}

export type ConfigFile = v.InferOutput<ReturnType<typeof configSchema>>;
