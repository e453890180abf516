import type { ComponentChildren, VNode } from "preact";
import { printable } from "../../src/base/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import { Icon } from "./icon.tsx";

interface HeaderProps {
  authorities: readonly AuthorityListing[];
  selected: string | undefined;
  onSelect: (name: string) => void;
  children: ComponentChildren;
}

export function Header({ authorities, selected = "", onSelect, children }: HeaderProps): VNode {
  return (
    <header>
      <div class="bar">
        <span class="brand">
          <Icon name="anchor" /> Kedge
        </span>
        {authorities.length > 0 && (
          <div class="authority">
            <label for="authority">Authority</label>
            <select id="authority" value={selected} onChange={({ currentTarget }) => onSelect(currentTarget.value)}>
              {!selected && <option value="">Choose…</option>}
              {authorities.map(({ name }) => (
                <option key={name} value={name}>
                  {printable(name)}
                </option>
              ))}
            </select>
          </div>
        )}
        {children}
      </div>
    </header>
  );
}
