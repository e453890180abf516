import type { VNode } from "preact";
import { listOf, type Mended, opensslCommand } from "../../src/internal.ts";
import { Card, Code, CopyButton } from "./parts.tsx";

export function MendCard({ mended: { spec, leftOut, added } }: { mended: Mended }): VNode {
  const command = opensslCommand(spec, "mended");
  return (
    <Card title="A request that would pass" name="mend">
      <p>
        This makes a new key and a request that passes every check made here.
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
