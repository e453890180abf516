import { defaulted } from "../config/schema-parts.ts";
import { ExtensionOid, nameOf } from "../csr/oids.ts";
import { defineValidator } from "../policy/validator.ts";
import { judgeValues, summarizeValues, type ValueKind } from "./allowed-values.ts";
import { namedOids } from "./parameters.ts";

const KIND: ValueKind = {
  code: "extension_not_allowed",
  field: "extensions",
  noun: "extension",
  nameOf: (oid) => nameOf(ExtensionOid, oid),
};

export const extensions = defineValidator({
  description: "The request may hold only the listed extensions.",
  needs: [],
  parameters: {
    allowed_extensions: defaulted("Extensions, by name or dotted OID.", namedOids(ExtensionOid, "an extension"), []),
  },
  validate({ csr, allowed_extensions }) {
    const requested = csr.extensions.map(({ oid }) => oid);
    return judgeValues(KIND, requested, allowed_extensions);
  },
  summarize: ({ allowed_extensions }) => summarizeValues(KIND, allowed_extensions),
});
