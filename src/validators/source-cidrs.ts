import { shorten } from "../base/index.ts";
import { NetworkList, parseAddress } from "../names/index.ts";
import { defineValidator, entriesOf, type Finding, networks } from "../validator-api/index.ts";

export const sourceCidrs = defineValidator({
  title: "Source address",
  description: "The request must come from one of the listed ranges.",
  needs: ["connection"],
  parameters: { cidrs: networks("The ranges that requests may come from.") },
  prepare: ({ cidrs }) => ({ allowed: new NetworkList(cidrs) }),
  validate({ request: { ip = "" }, allowed, matched }): Finding[] {
    // The message does not name the allowed ranges, so that a refused caller cannot learn them.
    const fix = "Send it from an allowed network";
    const address = parseAddress(ip);
    if (!address) {
      return [
        { code: "source_unknown", field: "connection", message: "The request's source address is not known", fix },
      ];
    }
    const entries = allowed.find(address);
    matched(entries);
    if (entries.length > 0) return [];
    const message = `Requests from ${shorten(ip)} are not allowed`;
    return [{ code: "source_not_allowed", field: "connection", value: ip, message, fix }];
  },
  patterns: ({ cidrs }) => entriesOf(cidrs),
});
