// Publishes the part of a policy that the web page may see, and rebuilds a policy from that part.

import { DEFAULT_VALID_HOURS } from "../issue/index.ts";
import { type Caller, type Issuer, Problems } from "../validator-api/index.ts";
import { compileFixups, compileStep } from "./compile.ts";
import { CompiledPolicy } from "./policy.ts";
import { buildRegistry, type CustomValidators, FIXED_TITLES } from "./registry.ts";
import type { Step } from "./step.ts";

export interface PublishedPolicy {
  /** A validator that only the server can run has `server_only` in place of its parameters. */
  readonly validators: readonly { readonly name: string; readonly parameters?: object; readonly server_only?: true }[];
  /** Each step's title, where it has one. */
  readonly titles: Readonly<Record<string, string>>;
  readonly fixups: readonly string[];
  readonly copy_extensions: readonly string[];
  readonly issuer: Issuer;
  readonly valid_hours: number;
}

export function publishPolicy({ parts }: CompiledPolicy, issuer: Issuer): PublishedPolicy {
  const titles = parts.steps.flatMap(({ name, definition }) => (definition?.title ? [[name, definition.title]] : []));
  return {
    validators: parts.steps.map(({ name, definition, written }) =>
      definition?.needs.length === 0 ? { name, parameters: written } : { name, server_only: true },
    ),
    titles: { ...FIXED_TITLES, ...Object.fromEntries(titles) },
    fixups: Object.keys(parts.fixups),
    copy_extensions: parts.copyExtensions,
    issuer,
    valid_hours: parts.validHours ?? DEFAULT_VALID_HOURS,
  };
}

/** Rebuilds a published policy. A validator whose code or parameters were not published is deferred. */
export function restorePolicy(published: PublishedPolicy, custom: CustomValidators): CompiledPolicy {
  const problems = new Problems();
  const registry = buildRegistry(custom, problems);
  const steps = published.validators.map(({ name, parameters }): Step => {
    const step =
      parameters && registry.has(name) ? compileStep(name, parameters, registry, [name], problems) : undefined;
    return step ?? { name, definition: undefined, written: {}, parameters: {}, settings: {}, implicit: false };
  });
  const conf = {
    validators: Object.fromEntries(steps.map(({ name, written }) => [name, written])),
    fixups: Object.fromEntries(published.fixups.map((name) => [name, {}])),
  };
  const fixups = compileFixups(conf.fixups, ["fixups"], problems);
  problems.throwIfAny();
  return new CompiledPolicy({
    steps,
    fixups,
    copyExtensions: published.copy_extensions,
    validHours: published.valid_hours,
    conf,
  });
}

/** Describes what the policy allows in plain sentences. */
export function summarizePolicy({ parts }: CompiledPolicy, caller?: Caller): string[] {
  return parts.steps.flatMap(
    ({ definition, parameters }) => definition?.summarize?.(parameters, caller) ?? definition?.description ?? [],
  );
}
