import type { VNode } from "preact";
import { printable } from "../../src/base/index.ts";

/** In UTC, as certificates and logs have it. */
export function showTime(time: string | number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace("T", " ")} UTC`;
}

/** One with no value is left out. */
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
