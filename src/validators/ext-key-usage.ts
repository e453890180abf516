import { defaulted, defineValidator, namedOids, type Schema } from "../validator-api/index.ts";
import { ExtKeyUsageOid, nameOf } from "../x509/index.ts";
import { checkValues, summarizeValues, type ValueKind } from "./allowed-values.ts";

const KIND: ValueKind = {
  code: "usage_not_allowed",
  field: "extKeyUsage",
  noun: "extended key usage",
  nameOf: (oid) => nameOf(ExtKeyUsageOid, oid),
};

export const extKeyUsageList: Schema<string[]> = namedOids(
  {
    ...ExtKeyUsageOid,
    "TLS Web Server Authentication": ExtKeyUsageOid.serverAuth,
    "TLS Web Client Authentication": ExtKeyUsageOid.clientAuth,
    "Code Signing": ExtKeyUsageOid.codeSigning,
    "E-mail Protection": ExtKeyUsageOid.emailProtection,
    "Time Stamping": ExtKeyUsageOid.timeStamping,
    "OCSP Signing": ExtKeyUsageOid.ocspSigning,
    "Any Extended Key Usage": ExtKeyUsageOid.anyExtendedKeyUsage,
  },
  "an extended key usage",
);

export const extKeyUsage = defineValidator({
  title: "Extended key usage",
  description: "The CSR may ask only for the listed extended key usages. The default ones are narrowed to them too.",
  needs: [],
  parameters: {
    allowed_usage: defaulted("Extended key usages, by short name, long name or dotted OID.", extKeyUsageList, []),
  },
  validate: ({ csr, allowed_usage }) => checkValues(KIND, csr.extKeyUsage, allowed_usage),
  summarize: ({ allowed_usage }) => summarizeValues(KIND, allowed_usage),
});
