import type { Csr } from "../csr/index.ts";
import type { Caller, Connection } from "./context.ts";
import type { Finding } from "./report.ts";
import type { Scope } from "./scope.ts";

// Plugins are bundled apart from the engine, so these marks stand in for `instanceof`.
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
 * What a validator depends on besides the CSR. It is deferred where the caller or the connection is unknown.
 * With any need, `server` included, its code and parameters stay out of the page.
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

/** Nothing, `true` or no findings is a pass. `deferred` lists what only a known caller can settle. */
export type Outcome =
  undefined | boolean | ValidationError | readonly Finding[] | { readonly deferred: readonly Finding[] };

export interface ValidatorDefinition<Declared extends Schemas, Settings, Needs extends Need> {
  /** A few words that head its result in the page. */
  readonly title?: string;
  /** One sentence on what it checks. */
  readonly description?: string;
  readonly needs: readonly Needs[];
  /** A parameter that is not declared here is a config error. */
  readonly parameters?: Declared;
  /** Runs once, when the policy is loaded. `validate` gets the result in place of the parameters. */
  prepare?(parameters: ValuesOf<Declared>): Settings;
  // biome-ignore lint/suspicious/noConfusingVoidType: a function with no return statement is a pass
  validate(input: ValidatorInput<NoInfer<Needs>> & Settings): Outcome | void | Promise<Outcome | void>;
  /** What these parameters allow, in plain sentences, for the page. It knows the caller who has signed in. */
  summarize?(parameters: ValuesOf<Declared>, caller?: Caller): readonly string[];
  /** The entries whose use `kedge test` reports on. */
  patterns?(parameters: ValuesOf<Declared>): readonly string[];
  /** The token claims that it reads, which the ledger then keeps. */
  claims?(parameters: ValuesOf<Declared>): readonly string[];
  /** For built-in validators only, and not stable. A change to a validator without it is undecided in `kedge diff`. */
  scope?(parameters: ValuesOf<Declared>): Scope;
}

export type AnyDefinition = ValidatorDefinition<Schemas, object, Need>;

/** A validator with declared parameters and needs. */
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
