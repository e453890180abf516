import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../../src/base/index.ts";
import type { AuthorityListing } from "../../src/config/index.ts";
import type { Recipes } from "../on-demand/recipes.ts";
import { type Credentials, fetchBinding, NO_CREDENTIALS } from "../state/api.ts";
import { CredentialsForm } from "./credentials-form.tsx";
import { Card, Code, CopyButton, NOT_LOADED } from "./parts.tsx";

function RecipeList({ binding, texts }: Recipes): VNode {
  return (
    <div role="status">
      <p>The key gets whatever you can, so keep it as you keep your secret.</p>
      <Code
        text={`Directory  ${binding.directory}\nKey id     ${binding.kid}\nHMAC key   ${binding.hmac_key}`}
        label="Binding"
      />
      {texts.map(([client, text]) => (
        <details key={client}>
          <summary>{client}</summary>
          <Code text={text} label={`Configuration for ${client}`} />
          <div class="actions">
            <CopyButton text={text} label={`Copy for ${client}`} />
          </div>
        </details>
      ))}
    </div>
  );
}

/** `name` is a host name to put in the configuration. */
export function AcmeCard({ authority, name }: { authority: AuthorityListing; name: string | undefined }): VNode {
  const [isOpen, setOpen] = useState(false);
  const [typed, setTyped] = useState(NO_CREDENTIALS);
  const [{ recipes, isBusy, error }, setState] = useState<{ recipes?: Recipes; isBusy?: boolean; error?: string }>({});

  async function load(credentials: Credentials): Promise<void> {
    setState({ isBusy: true });
    try {
      const { recipesFor } = await import("../on-demand/recipes.ts").catch(() => Promise.reject(new Error(NOT_LOADED)));
      setState({ recipes: recipesFor(await fetchBinding(authority.name, credentials), name) });
    } catch (failure) {
      setState({ error: messageOf(failure) });
    }
  }

  return (
    <Card title="Renew automatically" name="acme">
      <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>Set up certbot, lego, Caddy, Traefik or cert-manager with ACME</summary>
        {isOpen && (
          <CredentialsForm
            authority={{ ...authority, credentials: ["secret"] }}
            credentials={typed}
            onChange={setTyped}
            onSubmit={load}
            action="Get my binding"
            isBusy={isBusy}
            error={error}
          />
        )}
        {recipes && <RecipeList {...recipes} />}
      </details>
    </Card>
  );
}
