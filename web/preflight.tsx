import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { printable } from "../src/base/index.ts";
import type { AuthorityListing } from "../src/config/index.ts";
import { type Report, reportOf, resultOf } from "../src/kit/index.ts";
import { AcmeCard } from "./components/acme-card.tsx";
import { Checklist } from "./components/checklist.tsx";
import { Comparison } from "./components/comparison.tsx";
import { CredentialsForm } from "./components/credentials-form.tsx";
import { CsrCard } from "./components/csr-card.tsx";
import { IssuedCard } from "./components/issued-card.tsx";
import { Card, Problem } from "./components/parts.tsx";
import { PolicyCard } from "./components/policy-card.tsx";
import { SuggestionCard } from "./components/suggestion-card.tsx";
import { Verdict, type VerdictProps, verdictOf, waiting } from "./components/verdict.tsx";
import { type Answer, NO_CREDENTIALS } from "./state/api.ts";
import { useCheck } from "./state/use-check.ts";
import { type PolicyState, usePolicy } from "./state/use-policy.ts";
import { useSubmission } from "./state/use-submission.ts";

/** The server's word replaces the browser's. A certificate means that what was deferred has passed. */
function currentReport(local: Report | undefined, answer: Answer | undefined): Report | undefined {
  if (!local || !answer) return local;
  if ("report" in answer) return answer.report;
  return reportOf(
    local.results.map(({ validator }) => resultOf(validator, [])),
    local.warnings,
  );
}

function beforeAnyCsr({ loaded, isLoading }: PolicyState, { preflight }: AuthorityListing): VerdictProps {
  if (loaded) return waiting("Waiting for a CSR", "Paste one, make one or try a sample. It is checked as you type.");
  if (isLoading) return waiting("Loading the policy", "This takes a moment.");
  if (preflight === "public") return waiting("The policy could not be loaded", "Nothing can be checked without it.");
  return waiting("Sign in to check a CSR", "This authority shows its policy only to its users.");
}

export function Preflight({ authority }: { authority: AuthorityListing }): VNode {
  const [text, setText] = useState("");
  const [typed, setTyped] = useState({ authority, credentials: NO_CREDENTIALS });
  const [policy, loadPolicy] = usePolicy(authority);
  const { loaded } = policy;
  const checked = useCheck(text, loaded);
  const [{ answer, isSending, error }, send] = useSubmission(authority.name, text, checked);
  const report = useMemo(() => currentReport(checked?.report, answer), [checked, answer]);
  // What was typed for one authority is never offered to another.
  const credentials = typed.authority === authority ? typed.credentials : NO_CREDENTIALS;
  const form = {
    authority,
    credentials,
    onChange: (next: typeof credentials) => setTyped({ authority, credentials: next }),
  };
  const holdsPrivateKey = checked?.report.results[0]?.findings[0]?.code === "private_key";

  return (
    <div class="columns">
      <div class="column">
        <CsrCard text={text} onText={setText} example={loaded?.example} holdsPrivateKey={holdsPrivateKey} />
        {checked?.suggestion && <SuggestionCard suggestion={checked.suggestion} />}
        {loaded && checked && <PolicyCard loaded={loaded} />}
        {authority.acme && (
          <AcmeCard
            key={authority.name}
            authority={authority}
            name={loaded?.example?.san.find(({ type }) => type === "dns")?.value}
          />
        )}
      </div>
      <div class="column">
        <Verdict {...(report ? verdictOf(report, answer ? "server" : "browser") : beforeAnyCsr(policy, authority))} />
        {!loaded && authority.preflight === "authenticated" && (
          <Card title={`Sign in to ${printable(authority.name)}`} name="sign-in">
            <CredentialsForm
              {...form}
              action="Sign in"
              onSubmit={loadPolicy}
              isBusy={policy.isLoading}
              error={policy.error}
            />
          </Card>
        )}
        {policy.error && authority.preflight === "public" && (
          <Card title="No policy" name="sign-in">
            <Problem message={policy.error} />
            <div class="actions">
              <button type="button" onClick={() => loadPolicy(NO_CREDENTIALS)}>
                Try again
              </button>
            </div>
          </Card>
        )}
        {loaded && !checked && <PolicyCard loaded={loaded} />}
        {answer && "pem" in answer ? (
          <IssuedCard pem={answer.pem} name={checked?.csr?.commonNames[0] ?? checked?.csr?.san[0]?.value} />
        ) : (
          checked &&
          checked.report.verdict !== "fail" && (
            <Card title="Get the certificate" name="submit">
              <CredentialsForm {...form} action="Submit" onSubmit={send} isBusy={isSending} error={error} />
              <small>Only now does the CSR leave your browser. Credentials are not stored.</small>
            </Card>
          )
        )}
        {loaded && report && <Checklist report={report} titles={loaded.published.titles} />}
      </div>
      {checked?.csr && report && <Comparison checked={checked} csr={checked.csr} report={report} />}
    </div>
  );
}
