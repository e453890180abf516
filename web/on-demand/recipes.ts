import { ACME_CLIENTS, type AcmeBinding, acmeRecipe, isAcmeBinding } from "../../src/analysis/advice/index.ts";

export interface Recipes {
  readonly binding: AcmeBinding;
  readonly texts: readonly (readonly [client: string, text: string])[];
}

export function recipesFor(reply: unknown, name: string | undefined): Recipes {
  if (!isAcmeBinding(reply)) throw new Error("The reply was not a binding. A proxy may want you to sign in again");
  return { binding: reply, texts: ACME_CLIENTS.map((client) => [client, acmeRecipe(client, reply, name)]) };
}
