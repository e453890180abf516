import { defineValidator } from "../policy/validator.ts";
import { judgeNames, listedEntries, prepareLists, summarizeLists } from "./allowed-lists.ts";
import { domains } from "./parameters.ts";
import { alternativeNamesOf } from "./requested-names.ts";

export const alternativeNames = defineValidator({
  description: "Deprecated: use whitelist_names. Every alternative name must be a DNS name in an allowed domain.",
  needs: [],
  parameters: { allowed_domains: domains("The domains that a DNS name may be in.") },
  prepare: prepareLists,
  validate: ({ csr, lists, matched }) => judgeNames(alternativeNamesOf(csr), lists, matched),
  summarize: (parameters) => summarizeLists("Alternative names", parameters),
  patterns: listedEntries,
});
