// Lets `kedge check` take a name in place of a file, by making a CSR for that name.

import { existsSync } from "node:fs";
import { defaultSubject, type NameSpec, parseName, parseUserInput } from "../../src/analysis/advice/index.ts";
import { isHostName, normalizeHost, parseAddress } from "../../src/names/index.ts";

// A missing file must stay an error, although api.csr is a well-formed host name too.
const FILE_ENDING = /\.(?:csr|pem|der|req|p10|pkcs10|p7b|p7c|cmc|b64|txt|crt|cer|key|json)$/i;

/** The name that an argument is, or undefined if it is meant as a file. */
export function nameInPlaceOfFile(argument: string): NameSpec | undefined {
  if (existsSync(argument)) return undefined;
  const isMarked = /^(?:dns|ip|email|uri|upn|urn):|^[a-z][a-z0-9+.-]+:\/\//i.test(argument) || parseAddress(argument);
  const host = normalizeHost(argument.replace(/^[^@/\\]+@/, ""));
  const isHostOrEmail = isHostName(host) && host.includes(".") && !FILE_ENDING.test(host);
  return isMarked || isHostOrEmail ? parseUserInput(parseName, argument) : undefined;
}

/** The CSR that `kedge request` would send for the name. Its key is thrown away. */
export async function csrForName(name: NameSpec): Promise<string> {
  const { algorithmOf, makeCsr, makeKeys } = await import("../../src/keygen/index.ts");
  const contents = { subject: defaultSubject([name]), san: [name], keyUsage: [], extKeyUsage: [], isCa: false };
  return await makeCsr(contents, await makeKeys(algorithmOf("ec-p256")));
}
