import type { VNode } from "preact";
import type { AuthorityListing } from "../../src/config/index.ts";
import type { Credentials } from "../state/api.ts";
import type { Task } from "../state/use-task.ts";
import { Field, Form } from "./parts.tsx";

interface CredentialsFormProps {
  kinds: AuthorityListing["credentials"];
  credentials: Credentials;
  onChange: (credentials: Credentials) => void;
  onSubmit: (credentials: Credentials) => void;
  action: string;
  task: Task<unknown>;
}

export function CredentialsForm({ kinds, credentials, onChange, onSubmit, ...form }: CredentialsFormProps): VNode {
  const field = (label: string, key: keyof Credentials): VNode => (
    <Field
      label={label}
      isSecret={key !== "user"}
      value={credentials[key]}
      onInput={(value) => onChange({ ...credentials, [key]: value })}
    />
  );
  const takesSecret = kinds.includes("secret");
  return (
    <Form {...form} onSubmit={() => onSubmit(credentials)}>
      {takesSecret && field("User", "user")}
      {takesSecret && field("Secret", "secret")}
      {kinds.includes("token") && field(takesSecret ? "Or a token" : "Token", "token")}
    </Form>
  );
}
