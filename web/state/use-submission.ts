import { useState } from "preact/hooks";
import { toPem } from "../../src/base/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { type Answer, type Credentials, submit } from "./api.ts";
import type { Checked } from "./use-check.ts";
import { useLeaveGuard } from "./use-leave-guard.ts";
import { type Task, useTask } from "./use-task.ts";

export interface Issued {
  readonly pem: string;
  readonly about: Checked;
  readonly isSaved?: boolean;
}

export interface Submission extends Task<Answer> {
  /** The certificate for the current CSR, and each earlier certificate that has not been downloaded, newest first. */
  readonly issued: readonly Issued[];
  send(credentials: Credentials): void;
  markSaved(pem: string): void;
}

/**
 * Submits a CSR. The server's answer is cleared when the CSR changes, but a certificate stays until it is downloaded.
 */
export function useSubmission(authority: string, text: string, checked: Checked | undefined): Submission {
  const [task, start] = useTask<Answer>(checked);
  const [issued, setIssued] = useState<readonly Issued[]>([]);
  useLeaveGuard(task.isBusy || issued.some(({ isSaved }) => !isSaved));

  function send(credentials: Credentials): void {
    if (task.isBusy || !checked?.csr || checked.text !== text) return;
    start(async () => {
      // Send the parsed CSR instead of the text, so that anything pasted around the CSR never leaves the browser.
      const answer = await submit(authority, credentials, toPem("CERTIFICATE REQUEST", readCsr(text).original));
      if ("pem" in answer) setIssued((earlier) => [{ ...answer, about: checked }, ...earlier]);
      return answer;
    });
  }

  return {
    ...task,
    issued: issued.filter(({ about, isSaved }) => about === checked || !isSaved),
    send,
    markSaved: (pem) => setIssued((all) => all.map((each) => (each.pem === pem ? { ...each, isSaved: true } : each))),
  };
}
