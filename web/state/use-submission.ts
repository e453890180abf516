import { toPem } from "../../src/base/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { type Answer, type Credentials, submit } from "./api.ts";
import type { Checked } from "./use-check.ts";
import { type Task, useTask } from "./use-task.ts";

/** The server's answer belongs to one check, and goes when the CSR changes. */
export function useSubmission(
  authority: string,
  text: string,
  checked: Checked | undefined,
): [Task<Answer>, (credentials: Credentials) => void] {
  const [task, start] = useTask<Answer>(checked);

  function send(credentials: Credentials): void {
    if (task.isBusy || !checked?.csr || checked.text !== text) return;
    // The CSR as it was parsed, never the text: whatever was pasted around it stays here.
    start(() => submit(authority, credentials, toPem("CERTIFICATE REQUEST", readCsr(text).original)));
  }

  return [task, send];
}
