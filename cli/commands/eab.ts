import { UsageError } from "../../node/system/index.ts";
import {
  ACME_CLIENTS,
  type AcmeBinding,
  type AcmeClient,
  acmeRecipe,
  isAcmeBinding,
} from "../../src/analysis/advice/index.ts";
import { isHostName, normalizeHost } from "../../src/names/index.ts";
import { Server, ServerError, type ServerOptions } from "../client/server.ts";
import { privateRootOf } from "../client/trust-roots.ts";
import { Exit } from "../system/exit.ts";
import { paint, print, printJson } from "../system/terminal.ts";

interface EabOptions extends ServerOptions {
  readonly ra: string;
  readonly client?: AcmeClient;
  readonly name?: string;
  readonly json?: boolean;
}

function bindingIn(body: string): AcmeBinding {
  try {
    const reply = JSON.parse(body);
    if (isAcmeBinding(reply)) return reply;
  } catch {
    // Invalid JSON gets the same error below as JSON of the wrong shape.
  }
  throw new ServerError("The server's reply is not a binding");
}

export async function run(options: EabOptions): Promise<number> {
  const { ra, client, name, json } = options;
  if (name !== undefined && !isHostName(normalizeHost(name)))
    throw new UsageError(`--name must be a host name, not "${name}"`);
  const { body, tlsChain } = await new Server(options).call("eab", ra, { fields: {} });
  const binding = bindingIn(body);
  const root = privateRootOf(tlsChain, options.caFile);
  if (json) printJson(binding);
  else if (client) print(acmeRecipe(client, binding, name, root));
  else {
    print(
      `Directory  ${binding.directory}`,
      `Key id     ${binding.kid}`,
      `HMAC key   ${binding.hmac_key}`,
      "",
      "The key gets whatever this user can, so keep it as you keep the user's secret.",
      // Indentation would break a here-document or a YAML file when it is pasted.
      ...ACME_CLIENTS.flatMap((each) => ["", paint("pass", `## ${each}`), acmeRecipe(each, binding, name, root)]),
    );
  }
  return Exit.pass;
}
