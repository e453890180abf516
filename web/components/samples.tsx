import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { CsrSpec } from "../../src/analysis/advice/index.ts";
import { ExtKeyUsageOid } from "../../src/x509/index.ts";
import type { MadeCsr } from "../state/use-keys.ts";
import { Button, NOT_LOADED, Problem } from "./parts.tsx";

function withExtraNameAndUsage(spec: CsrSpec): CsrSpec {
  const san = [...spec.san, { type: "dns", value: "db.other.invalid" } as const];
  return { ...spec, san, extKeyUsage: [ExtKeyUsageOid.serverAuth, ExtKeyUsageOid.codeSigning] };
}

/**
 * Shows buttons that generate sample CSRs in the browser: one that fits the policy, and two that are meant to fail it.
 */
export function Samples({ example, onPick }: { example: CsrSpec; onPick: (sample: MadeCsr) => void }): VNode {
  const [error, setError] = useState<string>();
  const sample = (label: string, spec: CsrSpec, withWeakKey = false): VNode => {
    const pick = (): Promise<void> =>
      import("../on-demand/key-maker.ts")
        .then(({ makeSample }) => makeSample(spec, withWeakKey))
        .then(onPick, () => setError(NOT_LOADED));
    return <Button kind="chip" label={label} onClick={pick} />;
  };
  return (
    <div class="samples">
      <span>Try a sample:</span>
      {sample("One that fits", example)}
      {sample("One that asks too much", withExtraNameAndUsage(example))}
      {sample("A weak key", example, true)}
      <Problem message={error} />
    </div>
  );
}
