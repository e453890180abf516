import { listOf } from "../base/index.ts";
import { choice, defaulted, defineValidator, dictionary, type Finding, wholeNumber } from "../validator-api/index.ts";

function describeKeys(allowed: Readonly<Record<string, number>>): string {
  const kinds = Object.entries(allowed).map(([type, bits]) => {
    if (type === "ED25519") return "Ed25519";
    return bits > 0 ? `${type} from ${bits} bits` : type;
  });
  return listOf(kinds, "or") || "of no type: the policy lists none";
}

export const publicKey = defineValidator({
  title: "Key type and size",
  description: "The key must be of a listed type and at least the listed size.",
  needs: [],
  parameters: {
    allowed_keys: defaulted(
      "Maps RSA, DSA, EC or ED25519 to the least size in bits. 0 is any size.",
      dictionary(wholeNumber(0), choice(["RSA", "DSA", "EC", "ED25519"], "a key type")),
      {},
    ),
  },
  validate({ csr, allowed_keys }): Finding[] {
    const { type, name, bits } = csr.publicKey;
    const minBits = allowed_keys[type];
    if (minBits !== undefined && bits >= minBits) return [];
    const [code, message] =
      minBits === undefined
        ? ["key_type_not_allowed", `${name} keys are not allowed`]
        : ["key_too_small", `The ${name} key is under the minimum of ${minBits} bits`];
    return [{ code, field: "publicKey", value: name, message, fix: `Make a new key: ${describeKeys(allowed_keys)}` }];
  },
  summarize: ({ allowed_keys }) => [`The key must be ${describeKeys(allowed_keys)}.`],
});
