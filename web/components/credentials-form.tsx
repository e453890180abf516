import type { VNode } from "preact";
import type { AuthorityListing } from "../../src/config/index.ts";
import type { Credentials } from "../state/api.ts";
import { Field, Problem } from "./parts.tsx";

interface CredentialsFormProps {
  authority: AuthorityListing;
  credentials: Credentials;
  onChange: (credentials: Credentials) => void;
  onSubmit: (credentials: Credentials) => void;
  action: string;
  isBusy: boolean | undefined;
  error: string | undefined;
}

export function CredentialsForm({
  authority,
  credentials,
  onChange,
  onSubmit,
  action,
  isBusy,
  error,
}: CredentialsFormProps): VNode {
  const takesSecret = authority.credentials.includes("secret");
  const takesToken = authority.credentials.includes("token");
  return (
    <form
      class="credentials"
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit(credentials);
      }}
    >
      <div class="fields">
        {takesSecret && (
          <Field label="User" value={credentials.user} onInput={(user) => onChange({ ...credentials, user })} />
        )}
        {takesSecret && (
          <Field
            label="Secret"
            isSecret
            value={credentials.secret}
            onInput={(secret) => onChange({ ...credentials, secret })}
          />
        )}
        {takesToken && (
          <Field
            label={takesSecret ? "Or a token" : "Token"}
            isSecret
            value={credentials.token}
            onInput={(token) => onChange({ ...credentials, token })}
          />
        )}
        <button type="submit" class="primary" aria-busy={isBusy ?? false}>
          {isBusy ? "Sending…" : action}
        </button>
      </div>
      <Problem message={error} />
    </form>
  );
}
