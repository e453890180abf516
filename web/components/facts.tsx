import type { VNode } from "preact";
import { printable } from "../../src/base/index.ts";

/** Shows a list of labelled values. A label that has no value is left out. */
export function Facts({ facts }: { facts: Readonly<Record<string, string | null | undefined>> }): VNode {
  return (
    <dl>
      {Object.entries(facts).map(
        ([name, value]) =>
          value && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{printable(value)}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
