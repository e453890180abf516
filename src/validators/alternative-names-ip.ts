import { defineValidator } from "../policy/validator.ts";
import { judgeNames, listedEntries, prepareLists, summarizeLists } from "./allowed-lists.ts";
import { domains, networks } from "./parameters.ts";
import { alternativeNamesOf } from "./requested-names.ts";

export const alternativeNamesIp = defineValidator({
  description: "Deprecated: use whitelist_names. Every alternative name must be in an allowed domain or network.",
  needs: [],
  parameters: {
    allowed_domains: domains("The domains that a DNS name may be in."),
    allowed_networks: networks("The ranges that an IP address may be in."),
  },
  prepare: prepareLists,
  validate: ({ csr, lists, matched }) => judgeNames(alternativeNamesOf(csr), lists, matched),
  summarize: (parameters) => summarizeLists("Alternative names and addresses", parameters),
  patterns: listedEntries,
});
