import type { Budget } from "../../base/index.ts";
import { lowerAscii, normalizeHost } from "../../names/index.ts";
import type { Caller } from "../../validator-api/index.ts";
import type { Instance } from "../advice/index.ts";
import { Completer } from "./completer.ts";
import { describeToken, FIRST_ROUND, type Letters, type Principal, principalsOf, ROUNDS } from "./principals.ts";
import { intersect } from "./shapes.ts";
import { budgetFor, Side, type Surveyed } from "./side.ts";
import type { Name } from "./trial.ts";

export interface Grant {
  readonly authority: string;
  /** A static user, or else `method` and `condition`. */
  readonly user?: string;
  readonly method?: string;
  readonly condition?: string;
  /** The ranges that the request must come from. Absent if it may come from anywhere. */
  readonly sources?: readonly string[];
  /** Custom validators, which may yet refuse. */
  readonly unless?: readonly string[];
  /** For an indirect grant: the certificate that is good for the name. */
  readonly via?: string;
}

export interface Grants {
  readonly grants: Grant[];
  /** Those who can get a wildcard that covers the name, or a CA that can sign it. */
  readonly indirect: Grant[];
}

/** The places where a certificate can hold a name. A host name or an address may be a SAN or the CN. */
function placesFor({ type, value: written }: Instance): Name[] {
  const value = type === "dns" ? normalizeHost(written) : written;
  if (type === "cn") return [{ place: "subject.CN", value }];
  return [
    { place: type, value },
    ...(type === "dns" || type === "ip" ? [{ place: "subject.CN", value } as const] : []),
  ];
}

/** Clients ignore a host name's case and final dot, but a CN pattern may allow only one spelling of it. */
function spellingsOf(host: string, completer: Completer, budget: Budget): Name[] {
  const shapes = completer.regionsIn("subject.CN").all.flatMap((region) => region.shapes(() => undefined));
  const spelled = [host, `${host}.`].flatMap((text) =>
    shapes
      .filter(({ ignoresCase }) => !ignoresCase)
      .flatMap((shape) => intersect(shape, { text, ignoresCase: true }, budget)),
  );
  return [...new Set(spelled.map(({ text }) => text))]
    .filter((value) => value !== host)
    .map((value) => ({ place: "subject.CN", value }));
}

/** A CN with the caller's own values in their own case. */
function asSpelledBy({ username, groups }: Caller, name: Name): Name[] {
  const values =
    name.place === "subject.CN" ? [username, ...groups].filter((value) => value !== lowerAscii(value)) : [];
  const text = name.value;
  const spelled = values.flatMap((value) =>
    Array.from(text, (_, at) =>
      text.startsWith(lowerAscii(value), at) ? text.slice(0, at) + value + text.slice(at + value.length) : [],
    ).flat(),
  );
  return [name, ...spelled.map((value) => ({ ...name, value }))];
}

/** Of two sets of conditions, one that holds the other says nothing more. */
function weakest(conditions: readonly (readonly string[])[]): string[] {
  const kept: (readonly string[])[] = [];
  for (const each of conditions.toSorted((one, other) => one.length - other.length)) {
    if (!kept.some((weaker) => weaker.every((part) => each.includes(part)))) kept.push(each);
  }
  return kept.map((parts) => parts.join(" and ") || "any token that the method accepts");
}

type Test = (caller: Caller) => Promise<unknown>;

async function grantsWhere(
  completer: Completer,
  principals: readonly Principal[],
  names: readonly Name[],
  passes: Test,
): Promise<Grant[]> {
  const { side } = completer;
  const sources = side.listed((scope) => scope.sources).map(({ entry }) => entry);
  const unless = side.opaque.map(({ name }) => name);
  const grant = (who: Partial<Grant>): Grant => ({
    authority: side.authority.name,
    ...who,
    ...(sources.length > 0 && { sources }),
    ...(unless.length > 0 && { unless }),
  });
  const ways = [[], ...names.flatMap((name) => completer.bindingsFor(name).slice(1))];
  const users = new Set<string>();
  const conditions = new Map<string, string[][]>();
  for (const { token, caller: callerWith } of principals) {
    for (const bindings of token ? ways : [[]]) {
      // Free values of two kinds, so that one cannot happen to be in the name.
      const callers = (token ? [FIRST_ROUND, ROUNDS[2] as Letters] : [FIRST_ROUND]).map((letters) =>
        callerWith(letters, bindings),
      );
      let isGranted = true;
      for (const caller of callers) isGranted &&= Boolean(caller && (await passes(caller)));
      if (!isGranted) continue;
      if (!token) users.add((callers[0] as Caller).username);
      else
        conditions.set(token.method.name, [
          ...(conditions.get(token.method.name) ?? []),
          describeToken(token, bindings),
        ]);
    }
  }
  return [
    ...[...users].map((user) => grant({ user })),
    ...[...conditions].flatMap(([method, found]) => weakest(found).map((condition) => grant({ method, condition }))),
  ];
}

/** Throws a LimitError if there are too many combinations to try. */
export async function whoCan({ config, chains }: Surveyed, name: Instance, only?: string): Promise<Grants> {
  const found: Grants = { grants: [], indirect: [] };
  const parent = name.type === "dns" ? /^[^.*]+(\..+)$/.exec(name.value)?.[1] : undefined;
  for (const authority of config.authorities.values()) {
    if (only !== undefined && authority.name !== only) continue;
    const side = new Side(authority, chains.get(authority.ca.name));
    const budget = budgetFor([side]);
    const completer = new Completer(side, budget);
    const principals = principalsOf(side, undefined, budget);
    const holding = (names: readonly Name[]): Promise<Grant[]> =>
      grantsWhere(completer, principals, names, async (caller) => {
        const tried = name.type === "dns" ? names.flatMap((each) => asSpelledBy(caller, each)) : names;
        for (const each of tried) if (await completer.complete([each], caller)) return true;
        return false;
      });
    const direct = await holding([
      ...placesFor(name),
      ...(name.type === "dns" ? spellingsOf(normalizeHost(name.value), completer, budget) : []),
    ]);
    const keyOf = ({ user, method, condition }: Grant): string => JSON.stringify([user, method, condition]);
    const listed = new Set(direct.map(keyOf));
    const addIndirect = (via: string, grants: readonly Grant[]): void => {
      for (const grant of grants) if (!listed.has(keyOf(grant))) found.indirect.push({ ...grant, via });
    };
    found.grants.push(...direct);
    if (parent) addIndirect(`the wildcard *${parent}`, await holding(placesFor({ type: "dns", value: `*${parent}` })));
    if ((await completer.frames())[0]?.isCa)
      addIndirect(
        "a subordinate CA",
        await grantsWhere(completer, principals, [], (caller) => completer.baseline(caller)),
      );
  }
  return found;
}
