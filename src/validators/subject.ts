import { listOf, memoize, shorten } from "../base/index.ts";
import {
  addPattern,
  claimsIn,
  explainUnusableUser,
  findPatterns,
  type NamePattern,
  PatternNode,
  parseTextPattern,
  Search,
  showPatterns,
  textSegments,
} from "../names/index.ts";
import {
  defaulted,
  defineValidator,
  dictionary,
  entriesOf,
  type Finding,
  list,
  type Outcome,
  oidReader,
  parsed,
} from "../validator-api/index.ts";
import { AttributeOid, nameOf } from "../x509/index.ts";

export type ValuePattern = Extract<NamePattern, { kind: "segments" }>;

export function parseAttributeType(entry: string): string {
  return nameOf(AttributeOid, oidReader(AttributeOid, "a subject attribute")(entry));
}

const attributeType = parsed(parseAttributeType, Object.keys(AttributeOid));
const valuePattern = parsed(parseTextPattern);

function treeOf(patterns: readonly ValuePattern[]): PatternNode<string> {
  const tree = new PatternNode<string>();
  for (const pattern of patterns) addPattern(tree, pattern, pattern.entry);
  return tree;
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
  prepare: (parameters) => ({
    ...parameters,
    trees: new Map(Object.entries(parameters.allowed).map(([type, patterns]) => [type, treeOf(patterns)])),
  }),
  validate({ csr, auth_result, allowed, required, trees, matched }): Outcome {
    const search = new Search(auth_result);
    const choicesFor = memoize((type: string) => showPatterns(allowed[type] ?? [], search));
    const unusableIn = memoize((type: string) => explainUnusableUser(allowed[type] ?? [], search));
    const deferred: Finding[] = [];
    const findings: Finding[] = required
      .filter((type) => !csr.subject.some((attribute) => attribute.type === type))
      .map((type) => ({
        code: "attribute_required",
        field: `subject.${type}`,
        message: `The subject has no ${type}`,
        fix: `Add one that matches ${choicesFor(type) || "the policy, once its operator allows any"}${unusableIn(type)}`,
      }));
    for (const { type, value } of csr.subject) {
      const { matches, undecided } = findPatterns(trees.get(type) ?? treeOf([]), textSegments(value), search);
      matched(matches.map((entry) => `${type}=${entry}`));
      if (matches.length > 0) continue;
      const place = { field: `subject.${type}`, value };
      const shown = `${type}=${shorten(value)}`;
      if (undecided.length > 0) {
        deferred.push({
          code: "depends_on_caller",
          ...place,
          message: `${shown} is allowed only for a caller who fits ${listOf(undecided, "or")}`,
        });
      } else if (!allowed[type]?.length) {
        findings.push({
          code: "attribute_not_allowed",
          ...place,
          message: `The subject may have no ${type}`,
          fix: `Remove ${shown}`,
        });
      } else {
        const advice = choicesFor(type) ? `Use a value that matches ${choicesFor(type)}` : `Remove ${shown}`;
        const fix = advice + unusableIn(type);
        findings.push({ code: "value_not_allowed", ...place, message: `${shown} matches no allowed value`, fix });
      }
    }
    return findings.length === 0 && deferred.length > 0 ? { deferred } : findings;
  },
  summarize({ allowed, required }, caller): string[] {
    const search = new Search(caller);
    const choices = Object.entries(allowed).flatMap(([type, patterns]) => {
      const shown = showPatterns(patterns, search);
      return entriesOf(patterns).includes("%") ? type : shown ? `${type} (${shown})` : [];
    });
    const may =
      choices.length > 0 ? `The subject may hold only ${listOf(choices, "and", 12)}.` : "The subject must be empty.";
    return required.length > 0 ? [may, `The subject must hold ${listOf(required, "and")}.`] : [may];
  },
  patterns: ({ allowed }) =>
    Object.entries(allowed).flatMap(([type, values]) => values.map(({ entry }) => `${type}=${entry}`)),
  claims: ({ allowed }) => claimsIn(Object.values(allowed).flat()),
});
