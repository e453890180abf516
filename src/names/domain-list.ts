import { matchesPieces } from "./glob.ts";
import { isHostName, policyLabels } from "./host.ts";
import { PatternError } from "./pattern-error.ts";

/** `.example.com` is any name below it. `example.com` is that name too. */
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

/** Domains in a tree of labels, so that a look-up does not grow with their number. */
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

  /** The entries that hold a normalised name. */
  find(name: string): string[] {
    return this.#search(name, false);
  }

  /** The entries that hold the name, or any name that its wildcards stand for. */
  findOverlapping(name: string): string[] {
    return this.#search(name, true);
  }

  #search(name: string, expandWildcards: boolean): string[] {
    const found: string[] = [];
    const labels = name.split(".");
    for (let nodes = [this.#root]; nodes.length > 0 && labels.length > 0; ) {
      const label = labels.pop() as string;
      const pieces = expandWildcards && label.includes("*") ? label.split(/\*+/) : undefined;
      nodes = nodes.flatMap(({ children }) =>
        pieces
          ? [...children].filter(([key]) => matchesPieces(pieces, key)).map(([, child]) => child)
          : (children.get(label) ?? []),
      );
      for (const { domains } of nodes) {
        for (const domain of domains) if (domain.includesItself || labels.length > 0) found.push(domain.entry);
      }
    }
    return found;
  }
}
