import { hashSecret } from "../../src/secrets/index.ts";
import type { CommonOptions } from "../project/project.ts";
import { Exit } from "../system/exit.ts";
import { randomSecret } from "../system/random-secret.ts";
import { print, printJson } from "../system/terminal.ts";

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
