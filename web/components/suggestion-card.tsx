import type { VNode } from "preact";
import { opensslCommand, type Suggestion } from "../../src/analysis/advice/index.ts";
import { listOf } from "../../src/base/index.ts";
import { Card, Code, CopyButton } from "./parts.tsx";

export function SuggestionCard({ suggestion: { spec, leftOut, added } }: { suggestion: Suggestion }): VNode {
  const command = opensslCommand(spec, "fixed");
  return (
    <Card title="A CSR that would pass" name="suggestion">
      <p>
        This makes a new key and a CSR that passes every check made here.
        {leftOut.length > 0 && ` It leaves out ${listOf(leftOut, "and", 12)}.`}
        {added.length > 0 && ` It adds ${listOf(added, "and", 12)}.`}
      </p>
      <Code text={command} label="OpenSSL command" />
      <div class="actions">
        <CopyButton text={command} label="Copy command" />
      </div>
    </Card>
  );
}
