// Names that a caller gains. Such a name is in an entry of each list that allows it now, and was either in no entry of
// some earlier list, or in an earlier denial. So it is enough to try each entry, and each entry's part of each denial.

import { memoize } from "../../base/index.ts";
import { type Domain, lowerAscii, NetworkList, parseAddress, placeholderValues } from "../../names/index.ts";
import type { Caller, Place } from "../../validator-api/index.ts";
import { ExtKeyUsageOid } from "../../x509/index.ts";
import {
  addressSet,
  deniedSet,
  domainSet,
  edgesOf,
  fixedSet,
  holdsHosts,
  type NameSet,
  subtreeSets,
} from "./entry-shapes.ts";
import type { Contrast } from "./gains.ts";
import { keptEntries } from "./kept-entries.ts";
import { type Carrier, type Finds, NameSearch, type OnFound } from "./name-search.ts";
import { FIRST_ROUND, type Principal } from "./principals.ts";
import { Regions } from "./regions.ts";
import { type Frame, isSan, showName } from "./trial.ts";

const SAN_PLACES: readonly Place[] = ["dns", "ip", "email", "uri", "upn"];
const FOR_MAIL: Partial<Frame> = { extKeyUsage: [ExtKeyUsageOid.emailProtection] };

/** The principals who have a value for any of these placeholders, which are joined by commas. */
type Holders = (placeholders: string) => readonly Principal[];

export class NameGains {
  readonly #contrast: Contrast;
  readonly #carriers: readonly Carrier[];
  readonly #names: NameSearch;

  constructor(contrast: Contrast) {
    const { before, after, budget } = contrast;
    const attributes = [before, after.side].flatMap((side) =>
      side.listed(({ allowed = {} }) => Object.keys(allowed) as Place[]),
    );
    const places = new Set<Place>([...SAN_PLACES, "subject.CN", ...attributes, "subject.O", "subject.emailAddress"]);
    this.#contrast = contrast;
    this.#names = new NameSearch(contrast);
    this.#carriers = [
      ...[...places].map((place) => ({ regions: after.regionsIn(place), frame: {} })),
      { regions: new Regions(after.side, "subject.emailAddress", budget, true), frame: FOR_MAIL },
    ];
  }

  async #search(
    key: string,
    what: string,
    region: NameSet & { isDenied?: true },
    carrier: Carrier,
    principals: Holders,
  ): Promise<void> {
    const { gains, budget } = this.#contrast;
    if (gains.has(key) && !gains.get(key)?.doubt) return;
    if (!region.isDenied && (await this.#names.wasOpen(region, carrier))) return;
    const report: OnFound = (name, trial, asker) => {
      gains.delete(key);
      return this.#contrast.add(
        key,
        `${what}, such as ${showName(name)}${region.placeholders.length > 0 ? ` for ${asker.caller.username}` : ""}`,
        trial,
        asker,
      );
    };
    for (const [index, principal] of principals(region.placeholders.join()).entries()) {
      budget.spend(1);
      if (index === 1 && (await this.#names.isClosed(region, carrier))) return;
      const outcome = await this.#names.searchFor(principal, region, carrier, report);
      if (outcome === "found") return;
      if (outcome === "unsure") gains.set(key, { what, doubt: "no name that was tried settles it" });
    }
  }

  /** The denials of `before` that `after` does not have as they are. */
  *#liftedDenials(place: Place): Generator<[NameSet, domain: string]> {
    const { before, after, changed } = this.#contrast;
    const keyOf = ({ name, includesItself }: Domain): string => `${includesItself} ${name}`;
    const kept = new Set(after.side.listed(({ deniedDomains }) => deniedDomains).map(keyOf));
    for (const domain of before.listed(({ deniedDomains }) => deniedDomains)) {
      if (!kept.has(keyOf(domain))) yield [deniedSet(domain.entry, domainSet(domain, place), place), domain.name];
    }
    const networks = [before, after.side].map((side) => side.listed(({ deniedNetworks }) => deniedNetworks));
    const [earlier, now] = networks.map((list) => new NetworkList(list)) as [NetworkList, NetworkList];
    for (const text of place === "dns" ? [] : edgesOf(networks.flat())) {
      const address = parseAddress(text) ?? [];
      const [entry] = earlier.find(address);
      if (entry && now.find(address).length === 0) yield [deniedSet(entry, addressSet(text, place), place), text];
    }
    for (const set of changed.has("issuable") ? subtreeSets(before.subtrees("excluded"), place) : []) {
      yield [set, lowerAscii(set.entry.replace(/^.*@|^\./, ""))];
    }
  }

  async #searchAddresses(holders: Holders): Promise<void> {
    const { before, after } = this.#contrast;
    const sides = [after.side, before];
    const lists = sides.map(({ networks }) => new NetworkList(networks));
    const carriers = this.#carriers.filter(({ regions: { place } }) => place === "ip" || place === "subject.CN");
    for (const value of edgesOf(sides.flatMap(({ networks }) => networks))) {
      const [now, earlier] = lists.map((list) => list.find(parseAddress(value) ?? [])[0]);
      const [key, what] = now
        ? [now, `addresses in ${now}`]
        : earlier
          ? [`denied ${earlier}`, `addresses in ${earlier}`]
          : ["", "names that no list limits"];
      for (const carrier of carriers)
        await this.#search(`name ${key}`, what, fixedSet(value, [value]), carrier, holders);
    }
  }

  /** One gain for each entry, with the first caller who has it. */
  async find(principals: readonly Principal[]): Promise<void> {
    const holders: Holders = memoize((placeholders: string) =>
      principals.filter((principal) => {
        const caller = principal.caller(FIRST_ROUND) as Caller;
        return (
          placeholders === "" ||
          principal.token ||
          placeholders.split(",").some((name) => placeholderValues(name, caller)?.length)
        );
      }),
    );
    for (const carrier of this.#carriers) {
      if (carrier.regions.place === "ip") await this.#searchAddresses(holders);
      const { regions } = carrier;
      const { place } = regions;
      const attribute = isSan(place) || place === "subject.CN" ? undefined : place.slice("subject.".length);
      const isKept = keptEntries(this.#contrast, place, carrier.frame === FOR_MAIL);
      for (const region of regions.all.filter((each) => !isKept(each.whole ?? each))) {
        const entry = region.entry === "%" && !isSan(place) ? "" : region.entry;
        const what = attribute
          ? `${attribute} values${entry && ` that match ${entry}`}`
          : entry
            ? `names that match ${entry}`
            : "names that no list limits";
        await this.#search(`${attribute ?? "name"} ${entry}`, what, region, carrier, holders);
      }
      for (const [denied, domain] of holdsHosts(place) ? this.#liftedDenials(place) : []) {
        const key = `name denied ${denied.entry}`;
        for (const region of this.#contrast.gains.has(key) ? [] : regions.inside(denied, domain)) {
          await this.#search(key, `names within ${denied.entry}`, { ...region, isDenied: true }, carrier, holders);
        }
      }
    }
  }

  /** The first name that one caller gains through values of its own. */
  async findFor(principal: Principal, report: OnFound): Promise<Finds> {
    let outcome: Finds = "none";
    for (const carrier of this.#carriers) {
      for (const region of this.#personal(carrier)) {
        this.#contrast.budget.spend(1);
        const found = await this.#names.searchFor(principal, region, carrier, report);
        if (found === "found") return found;
        if (found === "unsure") outcome = found;
      }
    }
    return outcome;
  }

  readonly #personal = memoize(({ regions }: Carrier): readonly NameSet[] => {
    // A validator may let a group in to names that have no placeholder.
    const gates = this.#contrast.after.side.listed(({ groups, allowed }) => (allowed ? groups : []));
    return regions.all.filter(({ placeholders }) => placeholders.length > 0 || gates.length > 0);
  });
}
