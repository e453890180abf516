import { spellingHint } from "../base/index.ts";
import { PatternError } from "../names/index.ts";
import { defaulted, defineValidator, list, parsed, type Schema } from "../validator-api/index.ts";
import { KEY_USAGES, type KeyUsage } from "../x509/index.ts";
import { checkValues, summarizeValues, type ValueKind } from "./allowed-values.ts";

const KIND: ValueKind = { code: "usage_not_allowed", field: "keyUsage", noun: "key usage", nameOf: (usage) => usage };

/** OpenSSL's long names for the key usages, in the order of `KEY_USAGES`. */
const LONG_NAMES = [
  "Digital Signature",
  "Non Repudiation",
  "Key Encipherment",
  "Data Encipherment",
  "Key Agreement",
  "Certificate Sign",
  "CRL Sign",
  "Encipher Only",
  "Decipher Only",
];

function parseKeyUsage(entry: string): KeyUsage {
  const usage = KEY_USAGES.find((short, bit) => entry === short || entry === LONG_NAMES[bit]);
  if (!usage) throw new PatternError(`is not a key usage. ${spellingHint(entry, [...KEY_USAGES, ...LONG_NAMES])}`);
  return usage;
}

export const keyUsageList: Schema<KeyUsage[]> = list(parsed(parseKeyUsage, KEY_USAGES));

export const keyUsage = defineValidator({
  title: "Key usage",
  description: "The CSR may ask only for the listed key usages. The default usages are narrowed to them too.",
  needs: [],
  parameters: { allowed_usage: defaulted("Key usages, by short or long name.", keyUsageList, []) },
  validate: ({ csr, allowed_usage }) => checkValues(KIND, csr.keyUsage, allowed_usage),
  summarize: ({ allowed_usage }) => summarizeValues(KIND, allowed_usage),
});
