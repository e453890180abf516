import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { printable, shorten } from "../src/base/index.ts";
import type { AuthorityListing } from "../src/config/index.ts";
import { CredentialsForm } from "./components/credentials-form.tsx";
import { Header } from "./components/header.tsx";
import { Button, Card, onDemand, Problem } from "./components/parts.tsx";
import { Preflight } from "./preflight.tsx";
import { type Credentials, fetchJson, NO_CREDENTIALS, urlOf } from "./state/api.ts";
import { useSession } from "./state/use-session.ts";
import { useLoad } from "./state/use-task.ts";

const NO_WEBCRYPTO =
  "This page cannot check CSRs, because your browser offers WebCrypto only over HTTPS or on localhost. Open it at its https:// address";

const OperatorView = onDemand(async () => (await import("./operator/view.tsx")).loadView());

async function fetchAuthorities(): Promise<readonly AuthorityListing[]> {
  if (!globalThis.crypto?.subtle) throw new Error(NO_WEBCRYPTO);
  return (await fetchJson<{ authorities: AuthorityListing[] }>(urlOf("policy"), NO_CREDENTIALS)).authorities;
}

/** Holds the URL's query parameters, `ra` and `view`, and returns a function that sets one of them. */
function useQueryParameters(): [URLSearchParams, (key: string, value: string) => void] {
  const [query, setQuery] = useState(new URLSearchParams(location.search));
  function setParameter(key: string, value: string): void {
    const next = new URLSearchParams(query);
    next.set(key, value);
    history.replaceState(null, "", `?${next}`);
    setQuery(next);
  }
  return [query, setParameter];
}

function focusOn(selector: string): void {
  document.querySelector<HTMLElement>(selector)?.focus();
}

export function App(): VNode {
  const [{ value: authorities = [], error }] = useLoad(fetchAuthorities, fetchAuthorities);
  const [query, setParameter] = useQueryParameters();
  const wanted = query.get("ra");
  const authority =
    authorities.find(({ name }) => name === (wanted ?? "default")) ?? (wanted === null ? authorities[0] : undefined);
  const signInState = useSession(authority);
  const session = signInState.value;
  const [isSignInOpen, setSignInOpen] = useState(false);
  // Credentials that were typed for one authority are never sent to another authority.
  const [typed, setTyped] = useState({ authority, credentials: NO_CREDENTIALS });
  const isLedger = query.get("view") === "ledger";
  const showsLedger = isLedger && session?.admin;
  const needsSession = isLedger || authority?.preflight === "authenticated";
  const mustSignIn = needsSession && !session;

  // Move the focus when the sign-in form appears or disappears, so that keyboard users do not lose their place.
  useEffect(() => {
    if (session ? session.credentials !== NO_CREDENTIALS : isSignInOpen)
      focusOn(session ? (showsLedger ? "h1" : "#request") : ".sign-in :is(input, button)");
    if (session) setSignInOpen(false);
  }, [session, isSignInOpen]);

  function toggleSignIn(): void {
    if (session) {
      signInState.signOut();
      setTyped({ authority, credentials: NO_CREDENTIALS });
    }
    setSignInOpen(session ? needsSession : !isSignInOpen);
  }

  const form = {
    kinds: authority?.credentials ?? [],
    credentials: typed.authority === authority ? typed.credentials : NO_CREDENTIALS,
    onChange: (credentials: Credentials) => setTyped({ authority, credentials }),
  };
  const signIn = authority && !session && (isSignInOpen || mustSignIn) && (
    <Card title={`Sign in to ${printable(authority.name)}`} name="sign-in">
      <CredentialsForm {...form} action="Sign in" onSubmit={signInState.signIn} task={signInState} />
    </Card>
  );
  const tab = (view: string, label: string): VNode => (
    <button type="button" aria-current={(view === "ledger") === isLedger} onClick={() => setParameter("view", view)}>
      {label}
    </button>
  );

  return (
    <>
      <Header authorities={authorities} selected={authority?.name} onSelect={(name) => setParameter("ra", name)}>
        {session?.admin && (
          <nav>
            {tab("csr", "Check a CSR")}
            {tab("ledger", "Ledger")}
          </nav>
        )}
        {authority && (
          <div class="session">
            {session && <span>{printable(shorten(session.user, 40))}</span>}
            {session?.credentials !== NO_CREDENTIALS &&
              (mustSignIn || (
                <Button label={session ? "Sign out" : isSignInOpen ? "Cancel" : "Sign in…"} onClick={toggleSignIn} />
              ))}
          </div>
        )}
      </Header>
      <main>
        <h1 tabIndex={-1}>{showsLedger ? "The ledger" : "Know before you submit"}</h1>
        <p class="lead">
          {showsLedger
            ? "What this authority has issued and refused. Times are in UTC."
            : "The same checks that the CA makes, run in your browser. Your CSR is not sent until you submit."}
        </p>
        <Problem message={error} />
        {authorities.length > 0 && !authority && (
          <Problem message={`There is no authority named "${shorten(wanted ?? "")}". Choose one above`} />
        )}
        {isLedger && session?.admin === false && (
          <Problem message="The ledger is only for this authority's admin_groups, and only if it is on" />
        )}
        {showsLedger && (
          <OperatorView key={session.authority} session={session} hasTokens={authority?.enrolment_tokens === true} />
        )}
        {/* The CSR view is hidden instead of removed, so that a key that was generated in it is not lost. */}
        <div hidden={showsLedger ?? false}>
          {authority && <Preflight authority={authority} session={session} signIn={signIn} form={form} />}
        </div>
      </main>
    </>
  );
}
