import type { Issuer } from "../../kit/index.ts";
import { type Domain, formatAddress, type NamePattern } from "../../names/index.ts";
import type { CompiledPolicy } from "../../policy/index.ts";
import type { CsrSpec, NameSpec } from "./csr-spec.ts";
import { parseName, usualSubject } from "./csr-text.ts";
import { settle } from "./suggest.ts";

const MOST_TRIES = 20;

/** A name that a pattern matches, with these in place of its wildcards. Placeholders are filled the same way. */
export function instanceOf(
  pattern: NamePattern,
  part: string,
  labels = part,
): NameSpec | { type: "cn"; value: string } {
  if (pattern.kind === "network") return { type: "ip", value: formatAddress(pattern.network.address) };
  if (pattern.kind === "words") return { type: "cn", value: pattern.entry };
  if (pattern.kind === "whole") {
    return pattern.slots.includes("upn")
      ? { type: "upn", value: `${part}@example.com` }
      : { type: "dns", value: `${part}.example.com` };
  }
  const filled = pattern.entry.replace(/%|\{[^}]*\}/g, part);
  if (pattern.segments.type === "text") return { type: "cn", value: filled.slice("cn:".length) };
  const deep = filled.replace(/\*\*(?=\.)/, labels).replace("**", labels.replaceAll(".", "/"));
  return parseName(deep.replace(/[^\s/@:]*\P{ASCII}[^\s/@:]*/u, (host) => parseName(host).value));
}

export function nameInDomain({ name, includesItself }: Domain): NameSpec {
  return { type: "dns", value: includesItself ? name : `api.${name}` };
}

function candidateNames(policy: CompiledPolicy): ReturnType<typeof instanceOf>[] {
  const patterns = policy.parametersOf("whitelist_names")?.names ?? [];
  const domains = (["common_name", "alternative_names", "alternative_names_ip"] as const).flatMap(
    (validator) => policy.parametersOf(validator)?.allowed_domains ?? [],
  );
  const forAnyone = patterns.filter(({ placeholders }) => placeholders.length === 0);
  return [
    ...[...new Set([...forAnyone, ...patterns])].slice(0, MOST_TRIES).map((pattern) => instanceOf(pattern, "api")),
    ...domains.slice(0, MOST_TRIES).map(nameInDomain),
    { type: "dns", value: "api.example.com" },
  ];
}

/** A CSR that nothing in the policy refuses, for a first try. */
export async function exampleCsr(policy: CompiledPolicy, issuer: Issuer | undefined): Promise<CsrSpec | undefined> {
  for (const name of candidateNames(policy)) {
    const san = name.type === "cn" ? [] : [name];
    const subject = name.type === "cn" ? [{ type: "CN", value: name.value }] : usualSubject(san);
    const spec = await settle(
      policy,
      { key: "ec-p256", subject, san, keyUsage: [], extKeyUsage: [], isCa: false },
      issuer,
    );
    if (spec) return spec;
  }
  return undefined;
}
