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

/** The address's `ra` and `view`. */
function usePlace(): [URLSearchParams, (key: string, value: string) => void] {
  const [place, setPlace] = useState(new URLSearchParams(location.search));
  function go(key: string, value: string): void {
    const next = new URLSearchParams(place);
    next.set(key, value);
    history.replaceState(null, "", `?${next}`);
    setPlace(next);
  }
  return [place, go];
}

function focusOn(selector: string): void {
  document.querySelector<HTMLElement>(selector)?.focus();
}

export function App(): VNode {
  const [{ value: authorities = [], error }] = useLoad(fetchAuthorities, fetchAuthorities);
  const [place, go] = usePlace();
  const wanted = place.get("ra");
  const authority =
    authorities.find(({ name }) => name === (wanted ?? "default")) ?? (wanted === null ? authorities[0] : undefined);
  const signing = useSession(authority);
  const session = signing.value;
  const [isAsked, setAsked] = useState(false);
  // What was typed for one authority is never offered to another.
  const [typed, setTyped] = useState({ authority, credentials: NO_CREDENTIALS });
  const isLedger = place.get("view") === "ledger";
  const showsLedger = isLedger && session?.admin;
  const needsSession = isLedger || authority?.preflight === "authenticated";
  const mustSignIn = needsSession && !session;

  // The form that had the focus has gone, or has just come.
  useEffect(() => {
    if (session ? session.credentials !== NO_CREDENTIALS : isAsked)
      focusOn(session ? (showsLedger ? "h1" : "#request") : ".sign-in :is(input, button)");
    if (session) setAsked(false);
  }, [session, isAsked]);

  function toggleSignIn(): void {
    if (session) {
      signing.signOut();
      setTyped({ authority, credentials: NO_CREDENTIALS });
    }
    setAsked(session ? needsSession : !isAsked);
  }

  const form = {
    kinds: authority?.credentials ?? [],
    credentials: typed.authority === authority ? typed.credentials : NO_CREDENTIALS,
    onChange: (credentials: Credentials) => setTyped({ authority, credentials }),
  };
  const signIn = authority && !session && (isAsked || mustSignIn) && (
    <Card title={`Sign in to ${printable(authority.name)}`} name="sign-in">
      <CredentialsForm {...form} action="Sign in" onSubmit={signing.signIn} task={signing} />
    </Card>
  );
  const tab = (view: string, label: string): VNode => (
    <button type="button" aria-current={(view === "ledger") === isLedger} onClick={() => go("view", view)}>
      {label}
    </button>
  );

  return (
    <>
      <Header authorities={authorities} selected={authority?.name} onSelect={(name) => go("ra", name)}>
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
                <Button label={session ? "Sign out" : isAsked ? "Cancel" : "Sign in…"} onClick={toggleSignIn} />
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
        {showsLedger && <OperatorView key={session.authority} session={session} />}
        {/* It stays in the page, with any key that was made in it. */}
        <div hidden={showsLedger ?? false}>
          {authority && <Preflight authority={authority} session={session} signIn={signIn} form={form} />}
        </div>
      </main>
    </>
  );
}
