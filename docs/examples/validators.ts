// Two custom validators. List this file under "plugins" in config.json, then name them under "validators".
import { defineValidator, ValidationError, type ValidatorInput } from "kedge";
import * as v from "valibot";

/** It needs only the CSR, so the page runs it too. */
export const name_count = defineValidator({
  title: "Number of SANs",
  needs: [],
  parameters: { most: v.optional(v.pipe(v.number(), v.minValue(1)), 10) },
  validate({ csr, most }) {
    if (csr.san.length <= most) return;
    throw new ValidationError(`The CSR has ${csr.san.length} names, and may have ${most}`, {
      code: "too_many_names",
      field: `san[${most}]`,
      fix: "Split it into several CSRs",
    });
  },
  summarize: ({ most }) => [`A certificate may have up to ${most} names.`],
});

/** A plain function runs on the server only. Its parameters are whatever the config gives it. */
export function reserved_prefix({
  csr,
  auth_result,
  prefix,
  group,
}: ValidatorInput & { prefix: string; group: string }): void {
  const names = [...csr.commonNames, ...csr.san.map(({ value }) => value)];
  const reserved = names.find((name) => name.toLowerCase().startsWith(prefix));
  if (reserved && !auth_result.groups.includes(group)) {
    throw new ValidationError(`${reserved} is reserved for the group ${group}`, {
      code: "reserved_name",
      value: reserved,
    });
  }
}
