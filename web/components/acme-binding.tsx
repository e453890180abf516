import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ACME_CLIENTS, type AcmeBinding, acmeRecipe, isAcmeBinding } from "../../src/analysis/advice/index.ts";
import { type Credentials, fetchJson, NO_CREDENTIALS, urlOf } from "../state/api.ts";
import type { Session } from "../state/use-session.ts";
import { useTask } from "../state/use-task.ts";
import { CredentialsForm } from "./credentials-form.tsx";
import { Code, CopyButton } from "./parts.tsx";

interface BindingProps {
  authority: string;
  session: Session | undefined;
  /** A host name to put in the configuration. */
  name: string | undefined;
}

function Recipes({ binding, name }: { binding: AcmeBinding; name: string | undefined }): VNode {
  return (
    <div>
      <p>The key gets whatever you can, so keep it as you keep your secret.</p>
      <Code
        text={`Directory  ${binding.directory}\nKey id     ${binding.kid}\nHMAC key   ${binding.hmac_key}`}
        label="Binding"
      />
      {ACME_CLIENTS.map((client) => (
        <details key={client}>
          <summary>{client}</summary>
          <Code text={acmeRecipe(client, binding, name)} label={`Configuration for ${client}`} />
          <div class="actions">
            <CopyButton text={acmeRecipe(client, binding, name)} label={`Copy for ${client}`} />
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
      <div aria-live="polite">{task.value && <Recipes binding={task.value} name={name} />}</div>
    </>
  );
}
