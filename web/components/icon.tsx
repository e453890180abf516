import type { VNode } from "preact";

const PATHS = {
  pass: "M6.5 12.5l3.5 3.5 7.5-8",
  fail: "M7.5 7.5l9 9m0-9l-9 9",
  deferred: "M12 6.5V12l3.5 2.5",
  warning: "M12 6.5v7m0 4v.01",
  idle: "M7 12h.01M12 12h.01M17 12h.01",
  anchor: "M12 7.5a2.2 2.2 0 1 0 0-4.4 2.2 2.2 0 0 0 0 4.4zm0 0V21M8.5 11h7M4 14.5c.7 4 3.8 6.5 8 6.5s7.3-2.5 8-6.5",
} as const;

export type IconName = keyof typeof PATHS;

/** Icons are hidden from screen readers, because the text beside each icon says the same. */
export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class={`icon ${name}`} viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
