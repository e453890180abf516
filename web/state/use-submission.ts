import { useState } from "preact/hooks";
import { messageOf, toPem } from "../../src/base/index.ts";
import { readCsr } from "../../src/csr/index.ts";
import { type Answer, type Credentials, submit } from "./api.ts";
import type { Checked } from "./use-check.ts";

export interface Submission {
  readonly isSending?: boolean;
  readonly answer?: Answer;
  readonly error?: string;
}

/** The server's answer belongs to one check, and goes when the CSR changes. */
export function useSubmission(
  authority: string,
  text: string,
  checked: Checked | undefined,
): [Submission, (credentials: Credentials) => void] {
  const [state, setState] = useState<Submission & { readonly about?: Checked | undefined }>({});
  const submission = state.about === checked ? state : {};

  function send(credentials: Credentials): void {
    if (submission.isSending || !checked?.csr || checked.text !== text) return;
    const update = (next: Submission): void => setState({ about: checked, ...next });
    update({ isSending: true });
    // The CSR as it was parsed, never the text: whatever was pasted around it stays here.
    submit(authority, credentials, toPem("CERTIFICATE REQUEST", readCsr(text).original)).then(
      (answer) => update({ answer }),
      (error: unknown) => update({ error: messageOf(error) }),
    );
  }

  return [submission, send];
}
