import { defaulted, type Schema } from "../config/schema-parts.ts";
import { nameOf, PurposeOid } from "../csr/oids.ts";
import { defineValidator } from "../policy/validator.ts";
import { judgeValues, summarizeValues, type ValueKind } from "./allowed-values.ts";
import { namedOids } from "./parameters.ts";

const KIND: ValueKind = {
  code: "usage_not_allowed",
  field: "extKeyUsage",
  noun: "extended key usage",
  nameOf: (oid) => nameOf(PurposeOid, oid),
};

export const purposeList: Schema<string[]> = namedOids(
  {
    ...PurposeOid,
    "TLS Web Server Authentication": PurposeOid.serverAuth,
    "TLS Web Client Authentication": PurposeOid.clientAuth,
    "Code Signing": PurposeOid.codeSigning,
    "E-mail Protection": PurposeOid.emailProtection,
    "Time Stamping": PurposeOid.timeStamping,
    "OCSP Signing": PurposeOid.ocspSigning,
    "Any Extended Key Usage": PurposeOid.anyExtendedKeyUsage,
  },
  "an extended key usage",
);

export const extKeyUsage = defineValidator({
  description:
    "The request may ask only for the listed extended key usages. The default ones are narrowed to them too.",
  needs: [],
  parameters: {
    allowed_usage: defaulted("Extended key usages, by short name, long name or dotted OID.", purposeList, []),
  },
  validate: ({ csr, allowed_usage }) => judgeValues(KIND, csr.extKeyUsage, allowed_usage),
  summarize: ({ allowed_usage }) => summarizeValues(KIND, allowed_usage),
});
