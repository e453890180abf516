import type { VNode } from "preact";
import { listOf, printable } from "../../src/base/index.ts";
import { summarizeCaConstraints } from "../../src/issue/index.ts";
import { summarizePolicy } from "../../src/policy/index.ts";
import type { LoadedPolicy } from "../state/use-policy.ts";
import { showHours } from "./format.ts";
import { Card } from "./parts.tsx";

const LEGEND = [
  [/%/, "%", "all or part of one label"],
  [/\*\*/, "**", "one or more labels or path segments"],
  [/\{\w/, "{…}", "a value of whoever submits. Sign in to see yours"],
] as const;

export function PolicyCard({ loaded: { policy, published, caller } }: { loaded: LoadedPolicy }): VNode {
  const sentences = [...summarizePolicy(policy, caller), ...summarizeCaConstraints(published.issuer)];
  const serverOnly = published.validators.filter(({ server_only }) => server_only).map(({ name }) => name);
  const legend = LEGEND.filter(([form]) => sentences.some((sentence) => form.test(sentence)));
  return (
    <Card title={`What this authority allows${caller ? " you" : ""}`} name="policy">
      <ul>
        <li>Certificates are valid for {showHours(published.valid_hours)}.</li>
        {sentences.map((sentence) => (
          <li key={sentence}>{printable(sentence)}</li>
        ))}
        {serverOnly.length > 0 && <li>The server also checks {printable(listOf(serverOnly, "and", 12))}.</li>}
      </ul>
      {legend.length > 0 && (
        <p class="legend">
          {legend.map(([, symbol, meaning]) => (
            <span key={symbol}>
              <code>{symbol}</code> is {meaning}.{" "}
            </span>
          ))}
        </p>
      )}
    </Card>
  );
}
