// Generates the JSON Schemas for editors from the same definitions that validate the files.
import { toJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { policyTestSchema } from "../cli/policy-tests/schema.ts";
import { configSchema } from "../src/config/index.ts";
import { FIXUPS } from "../src/policy/index.ts";
import { described, optional, type Schema, section } from "../src/validator-api/index.ts";
import { BUILT_IN } from "../src/validators/index.ts";

type Sections = Schema<Record<string, object>>;

function convert(title: string, schema: v.GenericSchema): object {
  // Checks that JSON Schema cannot express, such as whether a pattern parses, are left out. Kedge still makes them.
  return { title, ...toJsonSchema(schema, { errorMode: "ignore", typeMode: "ignore" }) };
}

export function jsonSchemas(): Record<string, object> {
  const builtIn = Object.entries(BUILT_IN).map(([name, { description = "", parameters }]) => [
    name,
    optional(description, section((parameters ?? {}) as v.ObjectEntries)),
  ]);
  const validators = v.objectWithRest(
    Object.fromEntries(builtIn),
    described("A custom validator's parameters.", v.looseObject({})),
  );
  const fixups = section(
    Object.fromEntries(
      Object.entries(FIXUPS).map(([name, { description }]) => [name, optional(description, section({}))]),
    ),
  );
  return {
    "config.json": convert("Kedge config", configSchema(validators as Sections, fixups as Sections)),
    "policy.test.json": convert("Kedge policy tests", policyTestSchema),
  };
}
