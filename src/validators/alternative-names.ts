import { alternativeNamesOf, defineValidator, domains } from "../validator-api/index.ts";
import { checkNames, listedEntries, prepareLists, summarizeLists } from "./allowed-lists.ts";

export const alternativeNames = defineValidator({
  title: "DNS SANs",
  description: "Deprecated: use whitelist_names. Every SAN must be a DNS name in an allowed domain.",
  needs: [],
  parameters: { allowed_domains: domains("The domains that a DNS name may be in.") },
  prepare: prepareLists,
  validate: ({ csr, lists, matched }) => checkNames(alternativeNamesOf(csr), lists, matched),
  summarize: (parameters) => summarizeLists("SANs", parameters),
  patterns: listedEntries,
});
