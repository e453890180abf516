import { hashSecret } from "../../worker/auth/static.ts";
import { Exit } from "../exit.ts";
import type { CommonOptions } from "../project.ts";
import { randomSecret } from "../random-secret.ts";
import { print, printJson } from "../terminal.ts";

export async function run(options: CommonOptions): Promise<number> {
  const secret = randomSecret();
  const secret_hash = await hashSecret(secret);
  if (options.json) printJson({ secret, secret_hash });
  else
    print(
      "Give this secret to the user:",
      `  ${secret}`,
      "Put this in their entry in config.json:",
      `  "secret_hash": "${secret_hash}"`,
    );
  return Exit.pass;
}
