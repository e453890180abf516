import type { ComponentChildren, VNode } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import type { AuthorityListing } from "../src/config/index.ts";
import { type Report, reportOf, resultOf } from "../src/validator-api/index.ts";
import { Checklist } from "./components/checklist.tsx";
import { Comparison } from "./components/comparison.tsx";
import { CredentialsForm } from "./components/credentials-form.tsx";
import { CsrCard } from "./components/csr-card.tsx";
import { IssuedCard } from "./components/issued-card.tsx";
import { Card, Disclosure, Form, onDemand } from "./components/parts.tsx";
import { PolicyCard } from "./components/policy-card.tsx";
import { SuggestionCard } from "./components/suggestion-card.tsx";
import { Verdict, type VerdictProps, verdictOf, waiting } from "./components/verdict.tsx";
import type { Answer } from "./state/api.ts";
import { useCheck } from "./state/use-check.ts";
import { useKeys } from "./state/use-keys.ts";
import { hasChanged, type LoadedPolicy, usePolicy } from "./state/use-policy.ts";
import type { Session } from "./state/use-session.ts";
import { useSubmission } from "./state/use-submission.ts";
import type { Task } from "./state/use-task.ts";

/**
 * The server's answer replaces the browser's report. If the server issued a certificate, the deferred checks passed.
 */
function currentReport(local: Report | undefined, answer: Answer | undefined): Report | undefined {
  if (!local || !answer) return local;
  if ("report" in answer) return answer.report;
  return reportOf(
    local.results.map(({ validator }) => resultOf(validator, [])),
    local.warnings,
  );
}

function beforeAnyCsr({ value, error }: Task<LoadedPolicy | undefined>, mayRead: boolean): VerdictProps {
  if (value) return waiting("Waiting for a CSR", "Paste one, make one or try a sample. It is checked as you type.");
  if (error) return waiting("The policy could not be loaded", "Nothing can be checked without it.");
  if (mayRead) return waiting("Loading the policy", "This takes a moment.");
  return waiting("Sign in to check a CSR", "This authority shows its policy only to its users.");
}

const Trust = onDemand(async () => (await import("./components/trust.tsx")).Trust);
const BindingForm = onDemand(async () => (await import("./components/acme-binding.tsx")).BindingForm);

interface PreflightProps {
  authority: AuthorityListing;
  session: Session | undefined;
  /** The sign-in card, if it is being shown. */
  signIn: ComponentChildren;
  form: Pick<Parameters<typeof CredentialsForm>[0], "kinds" | "credentials" | "onChange">;
}

export function Preflight({ authority, session, signIn, form }: PreflightProps): VNode {
  const [text, setText] = useState("");
  const keys = useKeys();
  const [policy, reloadPolicy] = usePolicy(authority, session);
  const loaded = policy.value;
  const checked = useCheck(text, loaded);
  const submission = useSubmission(authority.name, text, checked);
  const answer = submission.value;
  const report = useMemo(() => currentReport(checked?.report, answer), [checked, answer]);
  const holdsPrivateKey = checked?.report.results[0]?.findings[0]?.code === "private_key";
  const isSample = keys.samples.has(checked?.fingerprint);
  const source = answer ? "server" : isSample ? "sample" : "browser";
  // A refusal may mean that the policy has changed since it was fetched.
  useEffect(() => {
    if (answer && "report" in answer && loaded)
      void hasChanged(authority.name, session, loaded).then((changed) => changed && reloadPolicy());
  }, [answer]);
  const mayRead = session !== undefined || authority.preflight === "public";

  return (
    <div class="columns">
      <div class="column">
        <CsrCard text={text} onText={setText} example={loaded?.example} holdsPrivateKey={holdsPrivateKey} keys={keys} />
        {checked?.suggestion && <SuggestionCard suggestion={checked.suggestion} />}
        {loaded && checked && <PolicyCard loaded={loaded} />}
        <Card title="Trust this CA" name="trust">
          <Disclosure summary="The root, its fingerprint, and how to install it">
            <Trust authority={authority.name} />
          </Disclosure>
        </Card>
        {authority.acme && (
          <Card title="Renew automatically" name="acme">
            <Disclosure summary="Set up an ACME client, such as certbot or Caddy">
              <BindingForm
                key={`${session?.user} ${authority.name}`}
                authority={authority.name}
                session={session}
                name={loaded?.example?.san.find(({ type }) => type === "dns")?.value}
              />
            </Disclosure>
          </Card>
        )}
      </div>
      <div class="column">
        <Verdict {...(report ? verdictOf(report, source) : beforeAnyCsr(policy, mayRead))} />
        {signIn}
        {policy.error && (
          <Card title="No policy" name="sign-in">
            <Form action="Try again" onSubmit={reloadPolicy} task={policy} />
          </Card>
        )}
        {loaded && !checked && <PolicyCard loaded={loaded} />}
        {checked && checked.report.verdict !== "fail" && !isSample && !signIn && !(answer && "pem" in answer) && (
          <Card title="Get the certificate" name="submit">
            <CredentialsForm
              {...form}
              {...(session && { kinds: [], credentials: session.credentials })}
              action="Submit"
              onSubmit={submission.send}
              task={submission}
            />
            <small>Only now does the CSR leave your browser. Credentials are not stored.</small>
          </Card>
        )}
        {submission.issued.map((issued) => (
          <IssuedCard key={issued.pem} issued={issued} keys={keys} onSaved={() => submission.markSaved(issued.pem)} />
        ))}
        {loaded && report && (
          <Card title="Checks" name="checks">
            <Checklist report={report} titles={loaded.published.titles} />
          </Card>
        )}
      </div>
      {checked?.csr && report && <Comparison checked={checked} csr={checked.csr} report={report} />}
    </div>
  );
}
