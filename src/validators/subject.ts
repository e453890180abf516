import { listOf, shorten } from "../base/index.ts";
import {
  type Caller,
  defaulted,
  defineValidator,
  dictionary,
  entriesOf,
  type Finding,
  list,
  type Outcome,
  oidReader,
  parsed,
} from "../kit/index.ts";
import {
  bindings,
  claimsIn,
  fill,
  literalPieces,
  matchesPieces,
  parseTemplate,
  type Template,
} from "../names/index.ts";
import { AttributeOid, nameOf } from "../x509/index.ts";

export type ValuePattern = Template & { readonly entry: string };

export function parseAttributeType(entry: string): string {
  return nameOf(AttributeOid, oidReader(AttributeOid, "a subject attribute")(entry));
}

const attributeType = parsed(parseAttributeType, Object.keys(AttributeOid));
const valuePattern = parsed((entry): ValuePattern => ({ ...parseTemplate(entry), entry }));

/** Undefined where it depends on a caller who is not known. */
function allows({ text, placeholders }: ValuePattern, value: string, caller: Caller | undefined): boolean | undefined {
  const rows = bindings(placeholders, caller, value);
  if (!rows) return matchesPieces(literalPieces(text), value) ? undefined : false;
  return rows.some((values) => matchesPieces(fill(text, values).split("%"), value));
}

export const subject = defineValidator({
  title: "Subject",
  description: "The subject may hold only the listed attributes and values, and must hold the required ones.",
  needs: [],
  parameters: {
    allowed: defaulted(
      "Maps an attribute (CN, O, OU and so on, or an OID) to its allowed values. % is any text, and {user}, {group} and {claims.NAME} are the caller's values.",
      dictionary(list(valuePattern), attributeType),
      {},
    ),
    required: defaulted("The attributes that must be present.", list(attributeType), []),
  },
  validate({ csr, auth_result, allowed, required, matched }): Outcome {
    const deferred: Finding[] = [];
    const findings: Finding[] = required
      .filter((type) => !csr.subject.some((attribute) => attribute.type === type))
      .map((type) => ({
        code: "attribute_required",
        field: `subject.${type}`,
        message: `The subject has no ${type}`,
        fix: `Add one that matches ${listOf(entriesOf(allowed[type] ?? []), "or") || "the policy, once its operator allows any"}`,
      }));
    for (const { type, value } of csr.subject) {
      const patterns = allowed[type] ?? [];
      const answers = patterns.map((pattern) => allows(pattern, value, auth_result));
      matched(patterns.filter((_, index) => answers[index]).map(({ entry }) => `${type}=${entry}`));
      if (answers.includes(true)) continue;
      const place = { field: `subject.${type}`, value };
      const shown = `${type}=${shorten(value)}`;
      const choices = listOf(entriesOf(patterns), "or");
      if (answers.includes(undefined)) {
        deferred.push({
          code: "depends_on_caller",
          ...place,
          message: `${shown} is allowed only for a caller who fits ${choices}`,
        });
      } else if (patterns.length === 0) {
        findings.push({
          code: "attribute_not_allowed",
          ...place,
          message: `The subject may have no ${type}`,
          fix: `Remove ${shown}`,
        });
      } else {
        const fix = `Use a value that matches ${choices}`;
        findings.push({ code: "value_not_allowed", ...place, message: `${shown} matches no allowed value`, fix });
      }
    }
    return findings.length === 0 && deferred.length > 0 ? { deferred } : findings;
  },
  summarize({ allowed, required }): string[] {
    const choices = Object.entries(allowed).map(([type, patterns]) => {
      const entries = entriesOf(patterns);
      return entries.includes("%") ? type : `${type} (${listOf(entries, "or")})`;
    });
    const may =
      choices.length > 0 ? `The subject may hold only ${listOf(choices, "and", 12)}.` : "The subject must be empty.";
    return required.length > 0 ? [may, `The subject must hold ${listOf(required, "and")}.`] : [may];
  },
  patterns: ({ allowed }) =>
    Object.entries(allowed).flatMap(([type, values]) => values.map(({ entry }) => `${type}=${entry}`)),
  claims: ({ allowed }) => claimsIn(Object.values(allowed).flat()),
});
