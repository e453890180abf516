import * as v from "valibot";
import { described, either, isRecord, type Schema, section, text } from "./schema-parts.ts";

/** The value itself, or the environment variable or Worker secret that holds it. */
export type Secret = string | { readonly env: string };

const fromEnvironment = section({
  env: described(
    "The environment variable, or Worker secret, that holds the value.",
    v.pipe(text(), v.regex(/^[A-Za-z_]\w*$/, "must be the name of an environment variable")),
  ),
});
const inline = v.pipe(v.string('must be text, or {"env": "NAME"}'), v.nonEmpty("must not be empty"));

export const secret: Schema<Secret> = either<Secret>([fromEnvironment, inline], (input) =>
  isRecord(input) ? fromEnvironment : inline,
);
