import type { ComponentChildren, VNode } from "preact";
import { printable, shorten } from "../../src/base/index.ts";

/**
 * On a narrow screen each row becomes a block. Its first cell is the heading, and the others show their column's name.
 */
export function Table({
  columns,
  rows,
}: {
  columns: readonly string[];
  rows: readonly (readonly ComponentChildren[])[];
}): VNode {
  const inert = (cell: ComponentChildren): ComponentChildren =>
    typeof cell === "string" ? <bdi>{printable(shorten(cell, 200))}</bdi> : cell;
  return (
    <table>
      <thead>
        <tr>
          {columns.map((column) => (
            <th scope="col" key={column}>
              {column}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([first, ...cells], row) => (
          <tr key={row}>
            <th scope="row">{inert(first)}</th>
            {cells.map((cell, index) => (
              <td key={columns[index + 1]} data-column={columns[index + 1]}>
                {inert(cell)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function OpenButton({ text, onClick }: { text: string; onClick: () => void }): VNode {
  return (
    <button type="button" class="link" aria-haspopup="dialog" onClick={onClick}>
      {printable(shorten(text, 200))}
    </button>
  );
}

/** Focuses the element that `fallback` selects, if the control that had the focus has been removed from the page. */
export function keepFocus(fallback: string): void {
  setTimeout(() => document.activeElement === document.body && document.querySelector<HTMLElement>(fallback)?.focus());
}
