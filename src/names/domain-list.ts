import type { Budget } from "../base/index.ts";
import { matchesPieces } from "./glob.ts";
import { isHostName, policyLabels } from "./host.ts";
import { PatternError } from "./pattern-error.ts";

/** The entry `.example.com` matches every subdomain. The entry `example.com` also matches that name itself. */
export interface Domain {
  readonly entry: string;
  readonly name: string;
  readonly includesItself: boolean;
}

export function parseDomain(entry: string): Domain {
  const includesItself = !entry.startsWith(".");
  if (/[%*{]/.test(entry)) {
    throw new PatternError('is a pattern, and this list takes domains. Write ".example.com" for every name below one');
  }
  const name = policyLabels(includesItself ? entry : entry.slice(1)).join(".");
  if (!isHostName(name)) throw new PatternError("is not a domain name. Addresses belong in the list of networks");
  return { entry, name, includesItself };
}

interface Node {
  readonly children: Map<string, Node>;
  readonly domains: Domain[];
}

const MAX_OVERLAPS = 3;

function entriesAt({ domains }: Node, isBelow: boolean): string[] {
  return domains.flatMap(({ entry, includesItself }) => (includesItself || isBelow ? entry : []));
}

/** A list of domains, stored as a tree of labels so that look-ups do not get slower as the list grows. */
export class DomainList {
  readonly entries: readonly string[];
  readonly #root: Node = { children: new Map(), domains: [] };

  constructor(domains: readonly Domain[]) {
    this.entries = domains.map(({ entry }) => entry);
    for (const domain of domains) {
      let node = this.#root;
      for (const label of domain.name.split(".").reverse()) {
        const child = node.children.get(label) ?? { children: new Map(), domains: [] };
        node.children.set(label, child);
        node = child;
      }
      node.domains.push(domain);
    }
  }

  /** Returns the entries that match a normalised name. */
  find(name: string): string[] {
    const found: string[] = [];
    const labels = name.split(".");
    let node = this.#root.children.get(labels.pop() as string);
    for (; node; node = labels.length > 0 ? node.children.get(labels.pop() as string) : undefined) {
      found.push(...entriesAt(node, labels.length > 0));
    }
    return found;
  }

  /**
   * Returns the entries that match the name, or any name that its wildcards cover. For a wildcard name, the search
   * stops after the first few entries.
   */
  findOverlapping(name: string, budget: Budget): string[] {
    if (!name.includes("*")) return this.find(name);
    const found: string[] = [];
    const labels = name.split(".");
    const descend = ({ children }: Node, index: number): void => {
      const label = labels[index];
      if (label === undefined) return;
      const pieces = label.split(/\*+/);
      for (const key of pieces.length > 1 ? children.keys() : pieces) {
        budget.spend(1);
        const child = matchesPieces(pieces, key) && children.get(key);
        if (!child) continue;
        found.push(...entriesAt(child, index > 0));
        descend(child, index - 1);
        if (found.length >= MAX_OVERLAPS) return;
      }
    };
    descend(this.#root, labels.length - 1);
    return found;
  }
}
