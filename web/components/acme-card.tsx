import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { BindingProps } from "./acme-binding.tsx";
import { Card, NOT_LOADED, Problem } from "./parts.tsx";

export function AcmeCard(props: BindingProps): VNode {
  const [{ BindingForm, error }, setLoaded] = useState<{
    BindingForm?: (props: BindingProps) => VNode;
    error?: string;
  }>({});
  const load = (): Promise<void> =>
    import("./acme-binding.tsx").then(setLoaded, () => setLoaded({ error: NOT_LOADED }));
  return (
    <Card title="Renew automatically" name="acme">
      <details onToggle={load}>
        <summary>Set up an ACME client, such as certbot or Caddy</summary>
        {BindingForm ? <BindingForm {...props} /> : <Problem message={error} />}
      </details>
    </Card>
  );
}
