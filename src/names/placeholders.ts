import { isRecord, spellingHint } from "../base/index.ts";
import { PatternError } from "./pattern-error.ts";

/** Text with each placeholder replaced by `{0}`, `{1}` and so on, so that a claim's dots do not split a name. */
export interface Template {
  readonly text: string;
  /** The distinct placeholders of the text. Each is `user`, `group` or `claims.NAME`. */
  readonly placeholders: readonly string[];
}

/** The caller's values, which placeholders such as `{user}` stand for. */
export interface CallerValues {
  readonly username: string;
  readonly groups: readonly string[];
  /** A token's verified claims. */
  readonly claims?: Readonly<Record<string, unknown>>;
  /** Set this if `claims` is incomplete. A pattern that needs a missing claim is then deferred instead of refused. */
  readonly claimsIncomplete?: boolean;
  /** Set this if the caller's groups are not known. Checks that depend on the groups are then deferred. */
  readonly groupsIncomplete?: boolean;
}

export const NUMBERED_PLACEHOLDER = /\{(\d+)\}/g;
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

/**
 * Reads a claim by its name or by a dotted path. A key in the path may itself hold dots, as `kubernetes.io` does in
 * `kubernetes.io.namespace`.
 */
export function readClaim(claims: unknown, name: string): unknown {
  if (!isRecord(claims)) return undefined;
  const own = (key: string): unknown => (Object.hasOwn(claims, key) ? claims[key] : undefined);
  let value = own(name);
  for (let dot = name.indexOf("."); value === undefined && dot >= 0; dot = name.indexOf(".", dot + 1)) {
    value = readClaim(own(name.slice(0, dot)), name.slice(dot + 1));
  }
  return value;
}

/** Returns a claim's value as a string, or each of its items if the claim is a list. */
export function claimValues(claim: unknown): string[] {
  return [claim]
    .flat()
    .filter((item) => ["string", "number", "boolean"].includes(typeof item))
    .map(String);
}

/** Returns the caller's values for a placeholder, or undefined if those values are not known. */
export function placeholderValues(placeholder: string, caller: CallerValues): readonly string[] | undefined {
  if (placeholder === "user") return [caller.username];
  if (placeholder === "group") return caller.groupsIncomplete ? undefined : caller.groups;
  const claim = readClaim(caller.claims, placeholder.slice(CLAIM_PREFIX.length));
  return claim === undefined && caller.claimsIncomplete ? undefined : claimValues(claim);
}
