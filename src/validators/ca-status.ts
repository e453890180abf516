import { defaulted, defineValidator, type Finding, flag } from "../validator-api/index.ts";
import { CA_KEY_USAGES } from "../x509/index.ts";

export const caStatus = defineValidator({
  title: "CA status",
  description: "Whether this authority issues subordinate CAs or ordinary certificates.",
  needs: [],
  parameters: {
    ca_requested: defaulted(
      "false refuses CA:TRUE, keyCertSign and cRLSign. true requires CA:TRUE and issues a CA of path length 0.",
      flag(),
      false,
    ),
  },
  validate({ csr, ca_requested }): Finding[] {
    const field = "basicConstraints";
    if (ca_requested) {
      if (csr.isCa) return [];
      const message = "This authority issues only CA certificates, and the CSR does not ask for one";
      return [{ code: "ca_required", field, message, fix: "Add basicConstraints=critical,CA:TRUE" }];
    }
    const findings: Finding[] = csr.keyUsage
      .filter((usage) => CA_KEY_USAGES.includes(usage))
      .map((value) => {
        const message = `The key usage ${value} is for CAs, which this authority does not issue`;
        return { code: "ca_usage_not_allowed", field: "keyUsage", value, message, fix: "Remove it" };
      });
    if (!csr.isCa) return findings;
    const message = "The CSR asks for a CA certificate, which this authority does not issue";
    return [{ code: "ca_not_allowed", field, value: "CA:TRUE", message, fix: "Remove CA:TRUE" }, ...findings];
  },
  summarize: ({ ca_requested }) => [
    ca_requested ? "Only subordinate CAs are issued." : "CA certificates are not issued.",
  ],
});
