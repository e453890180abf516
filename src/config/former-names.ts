// An authority or a CA still answers to its `former_names`.

import type { Problems } from "../validator-api/index.ts";

interface Named {
  readonly name: string;
  readonly formerNames: readonly string[];
}

/** The present name first. */
export function allNames({ name, formerNames }: Named): string[] {
  return [name, ...formerNames];
}

/** Finds the authority or CA that has this name now, or had it before. */
export function findByAnyName<Entry extends Named>(
  entries: ReadonlyMap<string, Entry>,
  name: string,
): Entry | undefined {
  return entries.get(name) ?? [...entries.values()].find(({ formerNames }) => formerNames.includes(name));
}

/** A name must lead to one entry alone, or a route and the ledger's rows would have two owners. */
export function checkFormerNames(section: string, entries: ReadonlyMap<string, Named>, problems: Problems): void {
  const owners = new Map<string, string>();
  for (const { name, formerNames } of entries.values()) {
    for (const former of formerNames) {
      const path = [section, name, "former_names"];
      if (entries.has(former))
        problems.add(path, `"${former}" is still in use under ${section}. Remove it from one place`);
      else if (owners.has(former))
        problems.add(path, `"${former}" is a duplicate: "${owners.get(former)}" lists it too`);
      owners.set(former, name);
    }
  }
}
