import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ACME_CLIENTS, type AcmeBinding, acmeRecipe, isAcmeBinding } from "../../src/analysis/advice/index.ts";
import { type Credentials, fetchJson, NO_CREDENTIALS, urlOf } from "../state/api.ts";
import type { Session } from "../state/use-session.ts";
import { useLoad, useTask } from "../state/use-task.ts";
import { Choice } from "./choice.tsx";
import { CredentialsForm } from "./credentials-form.tsx";
import { download } from "./download.ts";
import { Button, Code, CopyButton, Problem } from "./parts.tsx";
import { fetchRoot, ROOT_FILE } from "./root.ts";

// A page cannot see its own TLS certificate. The server names an authority here if it issues that certificate itself.
const TLS_AUTHORITY = document.documentElement.dataset.tlsAuthority;
const TLS_ISSUERS = { other: "A public CA, or another CA", own: "This CA, so clients must trust its root" };

interface BindingProps {
  authority: string;
  session: Session | undefined;
  /** A host name to put in the configuration. */
  name: string | undefined;
}

function Recipes({ binding, authority, name }: { binding: AcmeBinding } & Omit<BindingProps, "session">): VNode {
  const [tlsIssuer, setTlsIssuer] = useState<keyof typeof TLS_ISSUERS>(TLS_AUTHORITY ? "own" : "other");
  const [{ value: root, error }] = useLoad(tlsIssuer, async () =>
    tlsIssuer === "own" ? await fetchRoot(TLS_AUTHORITY || authority) : undefined,
  );
  const recipes = ACME_CLIENTS.map((client) => [client, acmeRecipe(client, binding, name, root)] as const);
  return (
    <div>
      <p>The key gets whatever you can, so keep it as you keep your secret.</p>
      <Code
        text={`Directory  ${binding.directory}\nKey id     ${binding.kid}\nHMAC key   ${binding.hmac_key}`}
        label="Binding"
      />
      {binding.directory.startsWith("https:") && (
        <Choice
          label="Who issued this server's TLS certificate?"
          value={tlsIssuer}
          options={TLS_ISSUERS}
          onChange={setTlsIssuer}
        />
      )}
      <Problem message={error} />
      {root && (
        <div class="actions">
          <Button label="Download the root for Caddy or Traefik" onClick={() => download(root.pem, ROOT_FILE)} />
        </div>
      )}
      {recipes.map(([client, recipe]) => (
        <details key={client}>
          <summary>{client}</summary>
          <Code text={recipe} label={`Configuration for ${client}`} />
          <div class="actions">
            <CopyButton text={recipe} label={`Copy for ${client}`} />
          </div>
        </details>
      ))}
    </div>
  );
}

export function BindingForm({ authority, name, session }: BindingProps): VNode {
  const [typed, setTyped] = useState(NO_CREDENTIALS);
  const [task, start] = useTask<AcmeBinding>();
  const load = (credentials: Credentials): void =>
    start(async () => {
      const reply = await fetchJson(urlOf("eab", authority), credentials, new URLSearchParams());
      if (isAcmeBinding(reply)) return reply;
      throw new Error("The reply was not a binding");
    });
  // Only static users can get a binding, so the session's credentials are reused only if they are a user and a secret.
  const sessionCredentials =
    session?.credentials.secret && !session.credentials.token ? session.credentials : undefined;

  return (
    <>
      <CredentialsForm
        kinds={sessionCredentials ? [] : ["secret"]}
        credentials={sessionCredentials ?? typed}
        onChange={setTyped}
        onSubmit={load}
        action="Get my binding"
        task={task}
      />
      <div aria-live="polite">{task.value && <Recipes binding={task.value} authority={authority} name={name} />}</div>
    </>
  );
}
