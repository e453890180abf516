import { listOf, shorten } from "../base/index.ts";
import { normalizeHost, PatternError } from "../names/index.ts";
import {
  aboutName,
  commonNamesOf,
  defaulted,
  defineValidator,
  dictionary,
  type Outcome,
  parsed,
} from "../validator-api/index.ts";
import { commonNameCountFinding } from "./common-name.ts";

function parsePrefix(entry: string): string {
  if (/[.%*]|-$/.test(entry)) throw new PatternError('is not a prefix. Write the text before the dash, as in "nv"');
  return entry;
}

export const serverGroup = defineValidator({
  title: "Group prefix",
  description:
    "Deprecated: use whitelist_names with {group}. A CN of the form prefix-name needs a group with that prefix.",
  needs: ["caller"],
  parameters: {
    group_prefixes: defaulted('Maps a group to its prefix, as in {"Nova": "nv"}.', dictionary(parsed(parsePrefix)), {}),
  },
  prepare: ({ group_prefixes }) => ({ prefixes: Object.entries(group_prefixes) }),
  validate({ csr, auth_result: { groups, groupsIncomplete }, prefixes, matched }): Outcome {
    const [name, second] = commonNamesOf(csr);
    if (!name || second) return [commonNameCountFinding(csr)];
    const label = normalizeHost(name.value).split(".")[0] as string;
    if (!label.includes("-")) return [];
    const leads = (prefix: string): boolean => label.startsWith(`${normalizeHost(prefix)}-`);
    const granted = prefixes.filter(([group]) => groups.includes(group)).map(([, prefix]) => prefix);
    matched(granted.filter(leads));
    if (granted.some(leads)) return [];
    if (groupsIncomplete && prefixes.some(([, prefix]) => leads(prefix))) {
      return {
        deferred: [aboutName(name, "depends_on_caller", "depends on the caller's groups", "Send it as that caller")],
      };
    }
    const reversed = prefixes.some(([key, value]) => leads(key) && groups.includes(value));
    const fix = reversed
      ? "group_prefixes looks reversed, as Anchor's code read it. The operator should map each group to its prefix"
      : `Use a name with no dash${granted.length > 0 ? `, or the prefix ${listOf(granted, "or")}` : ""}`;
    const problem = `has the prefix "${shorten(label.split("-")[0] as string)}", which none of the caller's groups grants`;
    return [
      aboutName(name, "prefix_not_granted", reversed ? `${problem}, though the reverse mapping would` : problem, fix),
    ];
  },
  patterns: ({ group_prefixes }) => Object.values(group_prefixes),
});
