import { isRecord, messageOf, spellingHint } from "../base/index.ts";
import { dictionary, hours, type Path, Problems, read, section } from "../validator-api/index.ts";
import { ALWAYS_RUN } from "../validators/index.ts";
import { FIXUPS, type Fixup } from "./fixups.ts";
import { type CaSettings, CompiledPolicy, type Policy } from "./policy.ts";
import { buildRegistry, type CustomValidators, type Registered } from "./registry.ts";
import type { Step } from "./step.ts";

/** A registration authority's section of config.json. */
export interface PolicySource {
  readonly validators: Readonly<Record<string, object>>;
  readonly fixups?: Readonly<Record<string, object>> | undefined;
  /** The certificates' validity, which overrides the signer's own. */
  readonly valid_hours?: number | undefined;
}

export interface PolicyOptions {
  readonly validators?: CustomValidators | undefined;
}

const INPUT_NAMES = ["csr", "auth_result", "request", "conf", "matched"];

function readParameters(
  { definition, takesAnyParameter }: Registered,
  written: Record<string, unknown>,
  path: Path,
  problems: Problems,
): Record<string, unknown> {
  const declared = definition.parameters ?? {};
  for (const key of Object.keys(written)) {
    if (!takesAnyParameter && !Object.hasOwn(declared, key)) {
      const names = Object.keys(declared);
      problems.add(
        [...path, key],
        `is not a parameter. ${names.length > 0 ? spellingHint(key, names) : "This validator takes none."}`,
      );
    }
  }
  if (takesAnyParameter) return written;
  const entries = Object.entries(declared).map(([key, schema]) => [
    key,
    read(schema, written[key], [...path, key], problems),
  ]);
  return Object.fromEntries(entries);
}

export function compileStep(
  name: string,
  written: unknown,
  registry: Map<string, Registered>,
  path: Path,
  problems: Problems,
): Step | undefined {
  const registered = registry.get(name);
  const before = problems.list.length;
  if (!registered) problems.add(path, `is not a validator. ${spellingHint(name, [...registry.keys()])}`);
  else if (!isRecord(written)) problems.add(path, "must be an object of parameters. Write {} for none");
  else {
    const { definition } = registered;
    const parameters = readParameters(registered, written, path, problems);
    if (problems.list.length > before) return undefined;
    try {
      const settings = definition.prepare ? definition.prepare(parameters) : parameters;
      const reserved = INPUT_NAMES.find((key) => key in settings);
      if (!reserved) return { name, definition, written, parameters, settings, implicit: false };
      problems.add([...path, reserved], "cannot be a parameter: every validator is given something of this name");
    } catch (error) {
      problems.add(path, messageOf(error));
    }
  }
  return undefined;
}

export function compileFixups(written: unknown, path: Path, problems: Problems): Record<string, Fixup> {
  const fixups: Record<string, Fixup> = {};
  for (const name of Object.keys(read(dictionary(section({})), written, path, problems) ?? {})) {
    if (Object.hasOwn(FIXUPS, name)) fixups[name] = FIXUPS[name] as Fixup;
    else problems.add([...path, name], `is not a fixup. ${spellingHint(name, Object.keys(FIXUPS))}`);
  }
  return fixups;
}

/** Returns a deeply frozen copy, so that validators cannot change the config. */
function frozenCopy<Value>(value: Value): Value {
  return JSON.parse(JSON.stringify(value), (_, inner) => Object.freeze(inner));
}

/** The result must not be used if anything was added to `problems`. */
export function compileAuthority(
  source: PolicySource,
  ca: CaSettings | undefined,
  registry: Map<string, Registered>,
  path: Path,
  problems: Problems,
): CompiledPolicy {
  const conf = frozenCopy({ ...source });
  if (!isRecord(conf.validators))
    problems.add([...path, "validators"], "must be an object that maps validators to their parameters");
  const listed = isRecord(conf.validators) ? conf.validators : {};
  const implicit = Object.entries(ALWAYS_RUN).filter(([name]) => !Object.hasOwn(listed, name));
  const steps = [...Object.entries(listed), ...implicit].flatMap(([name, written]) => {
    const step = compileStep(name, written, registry, [...path, "validators", name], problems);
    return step ? { ...step, implicit: !Object.hasOwn(listed, name) } : [];
  });
  const fixups = compileFixups(conf.fixups ?? {}, [...path, "fixups"], problems);
  return new CompiledPolicy({
    steps,
    fixups,
    copyExtensions: ca?.copy_extensions ?? [],
    validHours: conf.valid_hours ?? ca?.valid_hours,
    conf,
  });
}

/** Compiles a policy once, for any number of checks. Throws a ConfigError that lists every problem. */
export function compilePolicy(source: PolicySource, options: PolicyOptions = {}): Policy {
  const problems = new Problems();
  if (source?.valid_hours !== undefined) read(hours(), source.valid_hours, ["valid_hours"], problems);
  const policy = compileAuthority(source, undefined, buildRegistry(options.validators ?? {}, problems), [], problems);
  problems.throwIfAny();
  return policy;
}
