// A dialog that shows one ledger entry, which is a certificate or a refusal.

import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { LedgerEntry } from "../../server/ledger/index.ts";
import { listOf, printable, shorten } from "../../src/base/index.ts";
import { Checklist } from "../components/checklist.tsx";
import { Facts } from "../components/facts.tsx";
import { showTime } from "../components/format.ts";
import { Button, Code, Disclosure, Problem } from "../components/parts.tsx";
import type { Session } from "../state/use-session.ts";
import { useLoad } from "../state/use-task.ts";
import { fetchEntries } from "./ledger-api.ts";
import { Revoke } from "./revoke.tsx";
import { statusOf, titleOf } from "./search.tsx";

function credentialOf({ token_id, renewed_from, method }: LedgerEntry): string {
  if (token_id) return `An enrolment token that this caller made, with the id ${token_id}`;
  return renewed_from ? "The key of an earlier certificate" : `The caller's own, under the method ${method}`;
}

function factsOf(entry: LedgerEntry): Record<string, string | null | undefined> {
  const { revoked_at, not_after } = entry;
  return {
    Status: revoked_at
      ? `Revoked on ${showTime(revoked_at)} by ${entry.revoked_by}: ${entry.revocation_reason}`
      : statusOf(entry),
    Names: listOf(entry.names, "and", 50),
    Serial: entry.serial,
    Decided: showTime(entry.decided_at),
    Expires: not_after && showTime(not_after),
    Caller: entry.caller,
    Groups: entry.groups.join(", "),
    Credential: credentialOf(entry),
    "Renewed from": entry.renewed_from,
    "Renewing since": entry.first_issued_at && showTime(entry.first_issued_at),
    Address: entry.address,
    Protocol: entry.protocol?.toUpperCase(),
    "Request ID": entry.request_id,
  };
}

interface EntryProps {
  session: Session;
  /** The entry to show, or the serial number of the certificate to show. */
  opened: LedgerEntry | string;
  hasCrl: boolean | undefined;
  onRevoked: () => void;
  onClose: () => void;
}

/** A certificate's entry is fetched again, because it may have been revoked since it was listed. */
async function currentEntry(session: Session, opened: LedgerEntry | string): Promise<LedgerEntry> {
  const serial = typeof opened === "string" ? opened : opened.serial;
  const [entry] = serial === null ? [opened as LedgerEntry] : (await fetchEntries(session, { serial })).entries;
  if (!entry) throw new Error("The ledger no longer has this certificate");
  return entry;
}

export function EntryDialog({ session, opened, hasCrl, onRevoked, onClose }: EntryProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [{ value, error }, reload] = useLoad(opened, () => currentEntry(session, opened));
  const shown = useRef(value);
  shown.current = value ?? shown.current;
  const entry = shown.current;
  useEffect(() => dialog.current?.showModal(), []);
  // Refresh the lists if someone else has revoked the certificate since it was listed. This runs only for the first
  // fetch, because `afterRevoking` reports a revocation that is made in this dialog.
  useEffect(() => {
    if (entry?.revoked_at && (typeof opened === "string" || !opened.revoked_at)) onRevoked();
  }, [entry === undefined]);

  function afterRevoking(): void {
    reload();
    onRevoked();
  }

  return (
    <dialog ref={dialog} class="card" aria-labelledby="entry-title" onClose={onClose}>
      <div class="heading">
        <h2 id="entry-title">{entry ? printable(shorten(titleOf(entry), 200)) : "Certificate"}</h2>
        <Button label="Close" onClick={() => dialog.current?.close()} />
      </div>
      <Problem message={error} />
      {entry && <Facts facts={{ ...factsOf(entry), ...(error && { Status: "Not known" }) }} />}
      {entry?.report && <Checklist report={entry.report} />}
      {(["certificate", "csr"] as const).map((part) => {
        const [pem, label] = [entry?.[part], part === "csr" ? "CSR" : "Certificate"];
        return (
          pem && (
            <Disclosure key={part} summary={`${label} as PEM`}>
              <Code text={pem} label={`${label} as PEM`} />
            </Disclosure>
          )
        );
      })}
      {entry?.serial &&
        (hasCrl === false ? (
          <small>This authority's CA has no crl in its config, so no client would learn of a revocation.</small>
        ) : (
          <Revoke session={session} entry={entry} onRevoked={afterRevoking} />
        ))}
    </dialog>
  );
}
