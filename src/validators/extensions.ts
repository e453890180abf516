import { defaulted, defineValidator, namedOids } from "../validator-api/index.ts";
import { ExtensionOid, nameOf } from "../x509/index.ts";
import { checkValues, summarizeValues, type ValueKind } from "./allowed-values.ts";

const KIND: ValueKind = {
  code: "extension_not_allowed",
  field: "extensions",
  noun: "extension",
  nameOf: (oid) => nameOf(ExtensionOid, oid),
};

export const extensions = defineValidator({
  title: "Extensions",
  description: "The CSR may hold only the listed extensions.",
  needs: [],
  parameters: {
    allowed_extensions: defaulted("Extensions, by name or dotted OID.", namedOids(ExtensionOid, "an extension"), []),
  },
  validate({ csr, allowed_extensions }) {
    const requested = csr.extensions.map(({ oid }) => oid);
    return checkValues(KIND, requested, allowed_extensions);
  },
  summarize: ({ allowed_extensions }) => summarizeValues(KIND, allowed_extensions),
});
