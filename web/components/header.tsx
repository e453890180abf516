import type { VNode } from "preact";
import { printable } from "../../src/base/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import { urlOf } from "../state/api.ts";
import { Icon } from "./icon.tsx";

interface HeaderProps {
  authorities: readonly AuthorityListing[];
  selected: string | undefined;
  onSelect: (name: string) => void;
}

export function Header({ authorities, selected, onSelect }: HeaderProps): VNode {
  return (
    <header>
      <div class="bar">
        <span class="brand">
          <Icon name="anchor" /> Kedge
        </span>
        {selected !== undefined && (
          <div class="authority">
            <label for="authority">Authority</label>
            <select id="authority" value={selected} onChange={({ currentTarget }) => onSelect(currentTarget.value)}>
              {authorities.map(({ name }) => (
                <option key={name} value={name}>
                  {printable(name)}
                </option>
              ))}
            </select>
            <a href={urlOf("ca", selected)} download="ca.crt">
              CA certificate
            </a>
          </div>
        )}
      </div>
    </header>
  );
}
