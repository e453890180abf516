import * as v from "valibot";
import { KEY_KINDS, type KeyKind, parseName, parseSubject } from "../../src/analysis/advice/index.ts";
import { isRecord } from "../../src/base/index.ts";
import {
  choice,
  defaulted,
  described,
  dictionary,
  either,
  flag,
  list,
  optional,
  parsed,
  section,
  text,
} from "../../src/kit/index.ts";
import { PatternError, parseAddress } from "../../src/names/index.ts";
import { extKeyUsageList, keyUsageList } from "../../src/validators/index.ts";

/** Besides the sound kinds, two that a policy should refuse. */
const TEST_KEYS = [...(Object.keys(KEY_KINDS) as KeyKind[]), "rsa-1024", "rsa-2048-e3"] as const;

function checkedAddress(entry: string): string {
  if (!parseAddress(entry)) throw new PatternError("is not an IP address");
  return entry;
}

const subject = v.pipe(
  v.string("must be text, in quotes"),
  v.transform((written) => written || "/"),
  parsed(parseSubject),
);

const description = section({
  subject: defaulted('The subject, as in "O=Acme, CN=api.example.com".', subject, ""),
  san: defaulted(
    'SANs, as in "dns:api.example.com", "ip:10.0.0.7", "email:..." or "uri:...".',
    list(parsed(parseName)),
    [],
  ),
  key: defaulted("The key. rsa-2048-e3 has the weak exponent 3.", choice(TEST_KEYS, "a kind of key"), "ec-p256"),
  key_usage: defaulted("The key usages to ask for.", keyUsageList, []),
  ext_key_usage: defaulted("The extended key usages to ask for.", extKeyUsageList, []),
  ca: defaulted("Whether to ask for a CA certificate.", flag(), false),
});

export type CsrDescription = v.InferOutput<typeof description>;
export type Expectation = "pass" | "fail" | { fail: string[] };

const verdict = choice(["pass", "fail"], '"pass", "fail" or {"fail": [validators]}');
const failingValidators = section({
  fail: described(
    "Validators that must all fail. Others may fail too.",
    v.pipe(list(text()), v.nonEmpty('must not be empty. Write "expect": "fail" for any refusal')),
  ),
});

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
  expect: described(
    "The verdict, or the validators that must fail.",
    either<Expectation>([verdict, failingValidators], (input) => (isRecord(input) ? failingValidators : verdict)),
  ),
});

export type WrittenCase = v.InferOutput<typeof testCase>;

export const policyTestSchema = section({
  $schema: optional("The JSON Schema that editors check this file against.", text()),
  cases: described("The tests.", v.pipe(list(testCase), v.nonEmpty("must hold at least one case"))),
});
