import { alternativeNamesOf, defineValidator, domains, networks } from "../validator-api/index.ts";
import { checkNames, listedEntries, prepareLists, summarizeLists } from "./allowed-lists.ts";

export const alternativeNamesIp = defineValidator({
  title: "DNS and IP SANs",
  description: "Deprecated: use whitelist_names. Every SAN must be in an allowed domain or network.",
  needs: [],
  parameters: {
    allowed_domains: domains("The domains that a DNS name may be in."),
    allowed_networks: networks("The ranges that an IP address may be in."),
  },
  prepare: prepareLists,
  validate: ({ csr, lists, matched }) => checkNames(alternativeNamesOf(csr), lists, matched),
  summarize: (parameters) => summarizeLists("SANs and addresses", parameters),
  patterns: listedEntries,
});
