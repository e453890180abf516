import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { ACME_CLIENTS, type AcmeBinding, acmeRecipe, isAcmeBinding } from "../../src/analysis/advice/index.ts";
import { messageOf } from "../../src/base/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import { type Credentials, fetchBinding, NO_CREDENTIALS } from "../state/api.ts";
import { CredentialsForm } from "./credentials-form.tsx";
import { Code, CopyButton } from "./parts.tsx";

export interface BindingProps {
  authority: AuthorityListing;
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

export function BindingForm({ authority, name }: BindingProps): VNode {
  const [typed, setTyped] = useState(NO_CREDENTIALS);
  const [{ binding, isBusy, error }, setState] = useState<{ binding?: AcmeBinding; isBusy?: boolean; error?: string }>(
    {},
  );

  async function load(credentials: Credentials): Promise<void> {
    setState({ isBusy: true });
    try {
      const reply = await fetchBinding(authority.name, credentials);
      setState(
        isAcmeBinding(reply)
          ? { binding: reply }
          : { error: "The reply was not a binding. A proxy may want you to sign in again" },
      );
    } catch (failure) {
      setState({ error: messageOf(failure) });
    }
  }

  return (
    <>
      <CredentialsForm
        authority={{ ...authority, credentials: ["secret"] }}
        credentials={typed}
        onChange={setTyped}
        onSubmit={load}
        action="Get my binding"
        isBusy={isBusy}
        error={error}
      />
      <div aria-live="polite">{binding && <Recipes binding={binding} name={name} />}</div>
    </>
  );
}
