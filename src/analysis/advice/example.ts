import type { Domain } from "../../names/index.ts";
import type { CheckOptions, CompiledPolicy } from "../../policy/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { CsrSpec, NameSpec } from "./csr-spec.ts";
import { defaultSubject } from "./csr-spec.ts";
import { instanceFor, type SampleName } from "./instance.ts";
import { fitsCommandLine } from "./openssl-command.ts";
import { adjustUntilAllowed } from "./suggest.ts";

const MAX_TRIES = 20;

export function nameInDomain({ name, includesItself }: Domain): NameSpec {
  return { type: "dns", value: includesItself ? name : `api.${name}` };
}

function candidateNames(policy: CompiledPolicy, caller: Caller | undefined): SampleName[] {
  const patterns = policy.parametersOf("whitelist_names")?.names ?? [];
  const domains = (["common_name", "alternative_names", "alternative_names_ip"] as const).flatMap(
    (validator) => policy.parametersOf(validator)?.allowed_domains ?? [],
  );
  const forAnyone = patterns.filter(({ placeholders }) => placeholders.length === 0);
  return [
    ...[...new Set([...forAnyone, ...patterns])]
      .slice(0, MAX_TRIES)
      .flatMap((pattern) => instanceFor(pattern, caller) ?? []),
    ...domains.slice(0, MAX_TRIES).map(nameInDomain),
    { type: "dns", value: "api.example.com" },
  ];
}

/**
 * Finds a sample CSR that the policy does not refuse. If no caller is given, its names are allowed for every caller.
 */
export async function exampleCsr(policy: CompiledPolicy, options: CheckOptions = {}): Promise<CsrSpec | undefined> {
  for (const name of candidateNames(policy, options.caller)) {
    if (name.type !== "cn" && !fitsCommandLine(name)) continue;
    const san = name.type === "cn" ? [] : [name];
    const subject = name.type === "cn" ? [{ type: "CN", value: name.value }] : defaultSubject(san);
    const spec = await adjustUntilAllowed(
      policy,
      { key: "ec-p256", subject, san, keyUsage: [], extKeyUsage: [], isCa: false },
      options,
    );
    if (spec) return spec;
  }
  return undefined;
}
