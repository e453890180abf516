import type { Csr } from "../csr/index.ts";
import type { Caller, Connection } from "./context.ts";
import type { Finding } from "./report.ts";

// These symbols mark errors and definitions. `instanceof` would not work, because each plugin is bundled with its own
// copy of the engine.
const VALIDATION_ERROR: unique symbol = Symbol.for("kedge.ValidationError");
const DEFINITION: unique symbol = Symbol.for("kedge.validator");

/** Thrown or returned by a validator to refuse a CSR. */
export class ValidationError extends Error {
  override readonly name: string = "ValidationError";
  readonly finding: Finding;

  constructor(message: string, details: Partial<Omit<Finding, "message">> = {}) {
    super(message);
    this.finding = { ...details, code: details.code ?? "validation_failed", message: message || "Refused" };
    Object.defineProperty(this, VALIDATION_ERROR, { value: true });
  }
}

export function isValidationError(value: unknown): value is ValidationError {
  return typeof value === "object" && value !== null && VALIDATION_ERROR in value;
}

/**
 * What a validator depends on besides the CSR. The validator is deferred if it needs a caller or a connection that is
 * not known. If it has any need, including `server`, its code and parameters are not sent to the web page.
 */
export type Need = "caller" | "connection" | "server";

/** A schema of Valibot, Zod, ArkType or any other library that implements Standard Schema. */
export interface ParameterSchema<Output = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => unknown;
    readonly types?: { readonly output: Output } | undefined;
  };
}

export type Schemas = Readonly<Record<string, ParameterSchema>>;
export type ValuesOf<Declared extends Schemas> = {
  [Name in keyof Declared]: Declared[Name] extends ParameterSchema<infer Output> ? Output : never;
};

export interface ValidatorInput<Needs extends Need = Need> {
  readonly csr: Csr;
  readonly auth_result: "caller" extends Needs ? Caller : Caller | undefined;
  readonly request: "connection" extends Needs ? Connection : Connection | undefined;
  /** The registration authority's section of the config. */
  readonly conf: Readonly<Record<string, unknown>>;
  /** Reports the entries of `patterns` that matched, for the coverage of `kedge test`. */
  readonly matched: (entries: readonly string[]) => void;
}

/**
 * A validator passes by returning nothing, `true` or an empty list. `deferred` lists the findings that cannot be
 * decided until the caller is known.
 */
export type Outcome =
  undefined | boolean | ValidationError | readonly Finding[] | { readonly deferred: readonly Finding[] };

export interface ValidatorDefinition<Declared extends Schemas, Settings, Needs extends Need> {
  /** A short heading for the validator's result in the web page. */
  readonly title?: string;
  /** One sentence that says what the validator checks. */
  readonly description?: string;
  readonly needs: readonly Needs[];
  /** A parameter that is not declared here is a config error. */
  readonly parameters?: Declared;
  /** Runs once, when the policy is loaded. `validate` gets the result in place of the parameters. */
  prepare?(parameters: ValuesOf<Declared>): Settings;
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement is a pass
  validate(input: ValidatorInput<NoInfer<Needs>> & Settings): Outcome | void | Promise<Outcome | void>;
  /** Describes what these parameters allow in plain sentences, for the web page. `caller` is the signed-in user. */
  summarize?(parameters: ValuesOf<Declared>, caller?: Caller): readonly string[];
  /** Returns the list entries for which `kedge test` reports coverage. */
  patterns?(parameters: ValuesOf<Declared>): readonly string[];
  /** Returns the token claims that the validator reads. The ledger stores those claims. */
  claims?(parameters: ValuesOf<Declared>): readonly string[];
}

export type AnyDefinition = ValidatorDefinition<Schemas, object, Need>;

/** Defines a validator that declares its parameters and what it needs besides the CSR. */
export function defineValidator<
  Declared extends Schemas = Record<never, ParameterSchema>,
  Settings extends object = ValuesOf<Declared>,
  Needs extends Need = never,
>(definition: ValidatorDefinition<Declared, Settings, Needs>): ValidatorDefinition<Declared, Settings, Needs> {
  return Object.defineProperty({ ...definition }, DEFINITION, { value: true });
}

export function isDefinition(value: unknown): value is AnyDefinition {
  return typeof value === "object" && value !== null && DEFINITION in value;
}
