// Revokes in two steps: a dry run shows which certificates would be revoked, and then the operator confirms.

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { LedgerEntry, RevocationResult } from "../../server/ledger/index.ts";
import { countOf, listOf, messageOf, printable, shorten } from "../../src/base/index.ts";
import { Choice } from "../components/choice.tsx";
import { showCount } from "../components/format.ts";
import { Button, Form } from "../components/parts.tsx";
import type { Session } from "../state/use-session.ts";
import { useTask } from "../state/use-task.ts";
import { postRevocation } from "./ledger-api.ts";

const REASONS = {
  unspecified: "Unspecified",
  keyCompromise: "The key is compromised",
  superseded: "Superseded",
  cessationOfOperation: "No longer in use",
  affiliationChanged: "Affiliation changed",
  privilegeWithdrawn: "Privilege withdrawn",
};

function Affected({ result: { certificates, revoked } }: { result: RevocationResult }): VNode {
  return (
    <ul>
      {certificates.map(({ serial, names, caller }) => (
        <li key={serial}>
          <code>{serial}</code> {printable(shorten(`${listOf(names, "and", 2)}, of ${caller}`, 200))}
        </li>
      ))}
      {revoked > certificates.length && <li>and {showCount(revoked - certificates.length)} more</li>}
    </ul>
  );
}

function outcomeOf({ revoked, key_blocked, dry_run }: RevocationResult): string {
  if (revoked === 0) return "It is already revoked.";
  const what = countOf(revoked, "certificate");
  if (dry_run)
    return `This revokes ${what}${key_blocked ? ", and the key is never signed again" : ""}. It cannot be undone.`;
  return `Revoked ${what}${key_blocked ? ", and blocked the key" : ""}. Only clients that check the CRL will know.`;
}

export function Revoke({
  session,
  entry,
  onRevoked,
}: {
  session: Session;
  entry: LedgerEntry;
  onRevoked: () => void;
}): VNode {
  const [reason, setReason] = useState<keyof typeof REASONS>("unspecified");
  const [task, start] = useTask<RevocationResult | undefined>(reason);
  const result = task.value;
  const isAsking = result?.dry_run && result.revoked > 0;
  const area = useRef<HTMLDivElement>(null);
  const post = (isDryRun: boolean): Promise<RevocationResult> =>
    postRevocation(session, entry.serial as string, reason, isDryRun);
  const [isSent, setSent] = useState(false);

  async function revoke(): Promise<RevocationResult> {
    setSent(true);
    try {
      return await post(false);
    } catch (error) {
      throw new Error(`${messageOf(error)}. It may have been revoked even so, and revoking twice is harmless`);
    } finally {
      setSent(false);
      onRevoked();
    }
  }

  // The button that was pressed has been removed. Cancel takes the focus, so that pressing Enter twice revokes nothing.
  useEffect(() => {
    if (isAsking || document.activeElement === document.body) area.current?.querySelector("button")?.focus();
  }, [isAsking, isSent]);

  return (
    <div class="stack revoke" ref={area}>
      <div aria-live="polite">
        {result && (
          <div class={`notice ${isAsking ? "fail" : "idle"}`}>
            <strong>{outcomeOf(result)}</strong>
            {isAsking && <Affected result={result} />}
          </div>
        )}
      </div>
      {isSent ? (
        <p class="none">Revoking. It can no longer be cancelled.</p>
      ) : isAsking ? (
        <div class="actions">
          <Button label="Cancel" onClick={() => start(async () => undefined)} />
          <Button
            kind="danger"
            label={`Revoke ${countOf(result.revoked, "certificate")}`}
            onClick={() => start(revoke)}
          />
        </div>
      ) : (
        <Form action="Revoke…" onSubmit={() => start(() => post(true))} task={task}>
          <Choice label="Reason" value={reason} options={REASONS} onChange={setReason} />
        </Form>
      )}
    </div>
  );
}
