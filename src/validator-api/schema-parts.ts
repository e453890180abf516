// These are the building blocks of the config, parameter and policy-test schemas. Their messages never quote a value,
// which could be a secret. The exception is `parsed`, which must not be used for a secret.
import * as v from "valibot";
import { isRecord, shorten, spellingHint } from "../base/index.ts";
import { PatternError } from "../names/index.ts";
import type { Path, Problems } from "./config-error.ts";
import type { ParameterSchema } from "./validator.ts";

export type Schema<Output> = v.GenericSchema<unknown, Output>;
type EntriesOutput<Entries extends v.ObjectEntries> = v.InferOutput<v.ObjectSchema<Entries, undefined>>;

// Without this check, Valibot would accept an array as an object, and would silently skip these three keys.
const PLAIN_OBJECT: Schema<unknown> = v.pipe(
  v.custom<Record<string, unknown>>(isRecord, "must be an object, in braces"),
  v.check(
    (value) => !["__proto__", "constructor", "prototype"].some((key) => Object.hasOwn(value, key)),
    "cannot have a key named __proto__, constructor or prototype",
  ),
);

export function section<const Entries extends v.ObjectEntries>(entries: Entries): Schema<EntriesOutput<Entries>> {
  // Valibot's strict object reports only the first unknown key, so `objectWithRest` is used instead. The messages are
  // rewritten afterwards, because an issue does not have the key in its path until then.
  const explainUnknownKeys = v.rawCheck(({ dataset }) => {
    for (const issue of dataset.issues ?? []) {
      if (issue.type !== "never" || issue.path?.length !== 1) continue;
      Object.assign(issue, {
        message: `is not a known key. ${spellingHint(String(issue.path[0].key), Object.keys(entries))}`,
      });
    }
  });
  const object = v.objectWithRest(entries, v.never(), "is required") as Schema<unknown>;
  return v.pipe(PLAIN_OBJECT, object, explainUnknownKeys) as Schema<EntriesOutput<Entries>>;
}

export function dictionary<Value>(
  value: Schema<Value>,
  key: v.GenericSchema<string> = text(),
): Schema<Record<string, Value>> {
  return v.pipe(PLAIN_OBJECT, v.record(key, value) as Schema<Record<string, Value>>);
}

export function list<Item>(item: Schema<Item>): Schema<Item[]> {
  return v.array(item, "must be a list, in square brackets");
}

/** Accepts one item or a list of items, and always outputs a list. */
export function oneOrMore<Item>(item: Schema<Item>): Schema<Item[]> {
  const several = v.pipe(list(item), v.nonEmpty("must not be empty"));
  return either([item, several], (input) =>
    Array.isArray(input)
      ? several
      : v.pipe(
          item,
          v.transform((one) => [one]),
        ),
  );
}

/**
 * A union in which `pick` selects the schema first, so that an error is that schema's instead of "no option matched".
 */
export function either<Output>(
  options: readonly Schema<unknown>[],
  pick: (input: unknown) => Schema<Output>,
): Schema<Output> {
  // The JSON Schema generator calls this with no input, and gets every option.
  return v.lazy((input) => (input === undefined ? (v.union(options, "is required") as Schema<Output>) : pick(input)));
}

export function text(): v.GenericSchema<string> {
  return v.pipe(v.string("must be text, in quotes"), v.nonEmpty("must not be empty"));
}

export function wholeNumber(minimum: number): Schema<number> {
  const message = `must be a whole number from ${minimum}, without quotes`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(minimum, message));
}

export function hours(): Schema<number> {
  const message = "must be a number of hours above 0, without quotes";
  return v.pipe(v.number(message), v.gtValue(0, message));
}

export function flag(): Schema<boolean> {
  return v.boolean("must be true or false, without quotes");
}

export function choice<const Option extends string>(options: readonly Option[], noun: string): v.GenericSchema<Option> {
  return v.picklist(options, ({ input }) => {
    const word = typeof input === "string" ? input : "";
    return `is not ${noun}. ${spellingHint(word, options)}`;
  });
}

/** A string that `parse` converts, or refuses with a PatternError. Editors offer the `examples` as completions. */
export function parsed<Output>(
  parse: (entry: string) => Output,
  examples: readonly string[] = [],
): v.GenericSchema<string, Output> {
  return v.pipe(
    text(),
    v.examples(examples),
    v.rawTransform(({ dataset: { value }, addIssue, NEVER }) => {
      try {
        return parse(value);
      } catch (error) {
        if (!(error instanceof PatternError)) throw error;
        addIssue({ message: `${JSON.stringify(shorten(value))} ${error.message}` });
        return NEVER;
      }
    }),
  );
}

export function described<Output>(description: string, schema: Schema<Output>): Schema<Output> {
  return v.pipe(schema, v.description(description));
}

type Optional<Output, Default> = v.OptionalSchema<Schema<Output>, Default>;

export function optional<Output>(description: string, schema: Schema<Output>): Optional<Output, undefined> {
  return v.optional(described(description, schema));
}

/** An optional value with a default. The default is given as it would be written in the file, and is parsed too. */
export function defaulted<Output>(
  description: string,
  schema: Schema<Output>,
  value: object | string | number | boolean,
): Optional<Output, typeof value> {
  return v.optional(described(description, schema), value);
}

interface StandardResult {
  readonly value?: unknown;
  readonly issues?: readonly { message: string; path?: readonly (PropertyKey | { key: PropertyKey })[] }[];
}

/** Validates a value and returns the schema's output. If that adds to `problems`, the result must not be used. */
export function read<Output>(schema: ParameterSchema<Output>, value: unknown, path: Path, problems: Problems): Output {
  const result = schema["~standard"].validate(value) as StandardResult;
  if (result instanceof Promise) problems.add(path, "has an asynchronous schema, which is not supported");
  for (const issue of result.issues ?? []) {
    const inner = (issue.path ?? []).map((step) => (typeof step === "object" ? step.key : step));
    problems.add([...path, ...inner], value === undefined ? "is required" : issue.message);
  }
  return result.value as Output;
}
