import * as v from "valibot";
import { parseName, parseSubject, TEST_KEYS, type TestKey } from "../../src/analysis/advice/index.ts";
import { isRecord } from "../../src/base/index.ts";
import { WRITTEN_FROM_CSR } from "../../src/issue/index.ts";
import { PatternError, parseAddress } from "../../src/names/index.ts";
import {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  flag,
  hours,
  list,
  oidReader,
  optional,
  parsed,
  section,
  text,
} from "../../src/validator-api/index.ts";
import { extKeyUsageList, keyUsageList } from "../../src/validators/index.ts";
import { ExtensionOid } from "../../src/x509/index.ts";

function checkedAddress(entry: string): string {
  if (!parseAddress(entry)) throw new PatternError("is not an IP address");
  return entry;
}

function parseExtension(entry: string): { oid: string; critical: boolean } {
  const name = entry.replace(/^critical, ?/, "");
  const oid = oidReader(ExtensionOid, "an extension")(name);
  if (WRITTEN_FROM_CSR.includes(oid)) throw new PatternError("has a key of its own in a description");
  return { oid, critical: name !== entry };
}

const subject = v.pipe(
  v.string("must be text, in quotes"),
  v.transform((written) => written || "/"),
  parsed(parseSubject),
);

const description = section({
  subject: defaulted('The subject, as in "O=Acme, CN=api.example.com".', subject, ""),
  san: defaulted(
    'SANs, as in "dns:api.example.com", "ip:10.0.0.7", "email:...", "uri:..." or "upn:...".',
    list(parsed(parseName)),
    [],
  ),
  key: defaulted(
    "The key. rsa-2048-e3 has the weak exponent 3.",
    choice(Object.keys(TEST_KEYS) as TestKey[], "a kind of key"),
    "ec-p256",
  ),
  key_usage: defaulted("The key usages to ask for.", keyUsageList, []),
  ext_key_usage: defaulted("The extended key usages to ask for.", extKeyUsageList, []),
  extensions: defaulted(
    'Further extensions to ask for, by name or OID, as in "tlsFeature" or "critical,1.2.3".',
    list(parsed(parseExtension)),
    [],
  ),
  ca: defaulted("Whether to ask for a CA certificate.", flag(), false),
});

export type CsrDescription = v.InferOutput<typeof description>;

const verdict = choice(["pass", "fail"], '"pass", "fail" or an object such as {"fail": [validators]}');
const someText = v.pipe(list(text()), v.nonEmpty('must not be empty. Write "expect": "fail" for any refusal'));

const refusal = v.pipe(
  section({
    fail: optional("Validators that must all fail. Others may fail too.", someText),
    codes: optional("Finding codes that must all be reported, by those validators if any are listed.", someText),
  }),
  v.check(({ fail, codes }) => Boolean(fail ?? codes), "needs fail, codes or certificate"),
);

const certificate = section({
  san: optional("Exactly these SANs, in any order.", list(parsed(parseName))),
  key_usage: optional("Exactly these key usages.", keyUsageList),
  ext_key_usage: optional("Exactly these extended key usages.", extKeyUsageList),
  valid_hours: optional("This validity.", hours()),
});
const issuance = section({
  certificate: described("It must be signed, and the certificate must have these.", certificate),
});

export type ExpectedCertificate = v.InferOutput<typeof certificate>;
export type Expectation = "pass" | "fail" | v.InferOutput<typeof refusal> | v.InferOutput<typeof issuance>;

const testCase = section({
  name: described("What the case shows.", text()),
  ra: optional('The registration authority. The default is "default", or the only one.', text()),
  csr: described(
    "The CSR: a description of it, or a file relative to this one.",
    either<CsrDescription | string>([description, text()], (input) => (isRecord(input) ? description : text())),
  ),
  user: optional('The caller. The default is the authority\'s first static user, or "tester".', text()),
  groups: optional("The caller's groups. The default is what the config gives the user.", list(text())),
  claims: defaulted("The claims of the caller's token.", dictionary(v.unknown()), {}),
  ip: defaulted("The address that the request comes from.", parsed(checkedAddress), "127.0.0.1"),
  valid_hours: optional("A validity to ask for.", hours()),
  expect: described(
    "The verdict, the validators and findings that must refuse it, or what its certificate must have.",
    either<Expectation>([verdict, refusal, issuance], (input) =>
      isRecord(input) ? ("certificate" in input ? issuance : refusal) : verdict,
    ),
  ),
});

export type WrittenCase = v.InferOutput<typeof testCase>;

export const policyTestSchema = section({
  $schema: optional("The JSON Schema that editors check this file against.", text()),
  cases: described("The tests.", v.pipe(list(testCase), v.nonEmpty("must hold at least one case"))),
});
