import { isRecord, spellingHint } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

/** Text with each placeholder replaced by `{0}`, `{1}` and so on, so that a claim's dots do not split a name. */
export interface Template {
  readonly text: string;
  /** `user`, `group` or `claims.NAME`, each once. */
  readonly placeholders: readonly string[];
}

/** What placeholders stand for. */
export interface CallerValues {
  readonly username: string;
  readonly groups: readonly string[];
  /** A token's verified claims. */
  readonly claims?: Readonly<Record<string, unknown>>;
  /** Set where `claims` is only a part: a pattern that needs a missing claim is then deferred, not refused. */
  readonly claimsIncomplete?: boolean;
  /** Set where the groups are not known: what depends on them is then deferred. */
  readonly groupsIncomplete?: boolean;
}

export const SLOT = /\{(\d+)\}/g;
const CLAIM_PREFIX = "claims.";

export function parseTemplate(entry: string): Template {
  const placeholders: string[] = [];
  const text = entry.replace(/\{([^{}]*)\}|[{}]/g, (whole, name: string | undefined) => {
    if (name === undefined) throw new PatternError(`has an unmatched ${whole}`);
    if (name !== "user" && name !== "group" && !/^claims\.\S+$/.test(name)) {
      throw new PatternError(
        `has an unknown placeholder. ${spellingHint(whole, ["{user}", "{group}", "{claims.NAME}"])}`,
      );
    }
    if (!placeholders.includes(name)) placeholders.push(name);
    return `{${placeholders.indexOf(name)}}`;
  });
  return { text, placeholders };
}

export function claimsIn(templates: readonly Pick<Template, "placeholders">[]): string[] {
  return templates
    .flatMap(({ placeholders }) => placeholders.filter((name) => name.startsWith(CLAIM_PREFIX)))
    .map((name) => name.slice(CLAIM_PREFIX.length));
}

/** A claim by its name, or by a dotted path whose steps may hold dots, as `kubernetes.io.namespace` does. */
export function readClaim(claims: unknown, name: string): unknown {
  if (!isRecord(claims)) return undefined;
  const own = (key: string): unknown => (Object.hasOwn(claims, key) ? claims[key] : undefined);
  let value = own(name);
  for (let dot = name.indexOf("."); value === undefined && dot >= 0; dot = name.indexOf(".", dot + 1)) {
    value = readClaim(own(name.slice(0, dot)), name.slice(dot + 1));
  }
  return value;
}

/** The strings that a claim stands for: itself, or each item of a list. */
export function claimValues(claim: unknown): string[] {
  return [claim]
    .flat()
    .filter((item) => ["string", "number", "boolean"].includes(typeof item))
    .map(String);
}

/** Undefined where they are not known. */
export function placeholderValues(placeholder: string, caller: CallerValues): readonly string[] | undefined {
  if (placeholder === "user") return [caller.username];
  if (placeholder === "group") return caller.groupsIncomplete ? undefined : caller.groups;
  const claim = readClaim(caller.claims, placeholder.slice(CLAIM_PREFIX.length));
  return claim === undefined && caller.claimsIncomplete ? undefined : claimValues(claim);
}
