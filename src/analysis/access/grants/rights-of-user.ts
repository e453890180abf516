// Everything that one caller can get, under each authority.

import { LimitError } from "../../../base/index.ts";
import { entriesOf } from "../../../validator-api/index.ts";
import { PERMISSIONS } from "../diff/index.ts";
import {
  type AnalysisInput,
  budgetFor,
  findWitness,
  type Gate,
  type KnownCaller,
  ListedCaller,
  listedCallers,
  PolicyModel,
  SampleBuilder,
  showName,
  surelyPasses,
  tokenCallers,
} from "../model/index.ts";
import {
  attributeOf,
  CN_PLACES,
  EVERYWHERE,
  type NameEntry,
  type Place,
  placesOfAttribute,
  SAN_PLACES,
  within,
} from "../rules/index.ts";

export interface NameGrant {
  /** A type of SAN, such as `dns`, or a subject attribute, such as `CN`. */
  readonly type: string;
  /** An entry of the policy, with the caller's values where they are known. Absent if any name of the type will do. */
  readonly pattern?: string;
  /** A name that the real validators passed. Absent if none was found, though none was ruled out either. */
  readonly example?: string;
}

export interface UserRights {
  readonly authority: string;
  readonly user: string;
  /** For a token, its method and what it must claim. */
  readonly method?: string;
  readonly condition?: string;
  readonly names: readonly NameGrant[];
  /** The entries of `blacklist_names`, which no name may be in. */
  readonly except?: readonly string[];
  readonly issues_ca: boolean;
  readonly valid_hours: number;
  readonly sources?: readonly string[];
  readonly unless?: readonly string[];
  /** What it may revoke and read. */
  readonly rights: readonly string[];
}

function filledIn({ text, placeholders }: NameEntry, { values }: KnownCaller): string {
  return placeholders.reduce((filled, placeholder) => {
    const { known, openClaim } = values(placeholder);
    const shown = known.length === 1 ? (known[0] as string) : `{${known.join(",")}}`;
    return openClaim === undefined ? filled.replaceAll(`{${placeholder}}`, () => shown) : filled;
  }, text);
}

async function namesIn(builder: SampleBuilder, caller: KnownCaller, place: Place): Promise<NameGrant[]> {
  const circumstances = builder.circumstances(caller.values);
  const query = builder.query(place, caller.values, circumstances);
  const grants: NameGrant[] = [];
  // A name must be in every list, so the entries of the first cover them all.
  for (const entry of query.rules.find(({ kind }) => kind === "allow")?.entries ?? [undefined]) {
    const grant = { type: attributeOf(place) ?? place, ...(entry && { pattern: filledIn(entry, caller) }) };
    try {
      const region = entry ? within(EVERYWHERE, entry.atMost(caller.values), entry.key) : EVERYWHERE;
      const answer = await findWitness(builder, { region, query, caller, circumstances, accept: (_, name) => name });
      if (answer !== "none") grants.push(answer === "unknown" ? grant : { ...grant, example: showName(answer) });
    } catch (error) {
      if (!(error instanceof LimitError)) throw error;
      grants.push(grant);
    }
  }
  return grants;
}

async function namesFor(model: PolicyModel, caller: KnownCaller): Promise<NameGrant[]> {
  const builder = new SampleBuilder(model, budgetFor([model]));
  const listed = model.policy.parametersOf("subject")?.allowed;
  const attributes = (listed ? Object.keys(listed) : ["emailAddress", "O"]).flatMap(placesOfAttribute);
  const byEntry = new Map<string, NameGrant>();
  for (const place of new Set<Place>([...SAN_PLACES, ...CN_PLACES, ...attributes])) {
    for (const found of await namesIn(builder, caller, place)) {
      const grant = !listed && found.type === "O" ? { ...found, type: "any other attribute" } : found;
      const key = `${grant.type} ${grant.pattern}`;
      if (!byEntry.get(key)?.example) byEntry.set(key, grant);
    }
  }
  return [...byEntry.values()];
}

/** The listed users of this name, and the kinds of token that can carry it, who pass a gate. */
function callersNamed(model: PolicyModel, username: string, gate: Gate): KnownCaller[] {
  const named = [{ placeholder: "user", value: username, ignoresCase: false }];
  const callers = [...listedCallers(model.authority, gate), ...tokenCallers(model.authority, gate, budgetFor([model]))];
  return callers.flatMap((caller) => caller.having(named) ?? []);
}

/** Throws a LimitError if the token methods have too many combinations of required claims to list. */
export async function rightsOfUser(
  { config, chains }: AnalysisInput,
  user: string,
  only?: string,
): Promise<UserRights[]> {
  const found: UserRights[] = [];
  for (const authority of config.authorities.values()) {
    if (only !== undefined && authority.name !== only) continue;
    const model = new PolicyModel(authority, chains.get(authority.ca.name));
    const holders = PERMISSIONS.map((permission) => permission.holders({ authority, config }));
    // A token may gain a right by a further claim, so it is listed once more for each such claim.
    const gates = [undefined, model.gate, ...holders.filter((gate) => gate !== "nobody")];
    const identify = (caller: KnownCaller): unknown =>
      caller instanceof ListedCaller ? caller.user : [caller.method.name, ...caller.conditions.toSorted()].join();
    const callers = new Map(
      gates.flatMap((gate) => callersNamed(model, user, gate)).map((caller) => [identify(caller), caller]),
    );
    const denied = entriesOf(...Object.values(model.policy.parametersOf("blacklist_names") ?? {}));
    for (const caller of callers.values()) {
      const holds = (gate: Gate | "nobody"): boolean => gate !== "nobody" && surelyPasses(caller, gate);
      found.push({
        authority: authority.name,
        user,
        ...(!(caller instanceof ListedCaller) && {
          method: caller.method.name,
          condition: caller.conditions.join(" and "),
        }),
        names: holds(model.gate) ? await namesFor(model, caller) : [],
        ...(denied.length > 0 && { except: denied }),
        issues_ca: model.issuesCas,
        valid_hours: authority.validHours,
        ...(model.sources && { sources: entriesOf(model.sources) }),
        ...(model.customSteps.length > 0 && { unless: model.customSteps.map(({ name }) => name) }),
        rights: PERMISSIONS.filter((_, index) => holds(holders[index])).map(({ what }) => what),
      });
    }
  }
  return found;
}
