import { sha256Hex, toBytes, toPem } from "../../src/base/index.ts";
import { readCaChain } from "../../src/issue/index.ts";
import { call, NO_CREDENTIALS, urlOf } from "../state/api.ts";
import { showTime } from "./format.ts";

export const ROOT_FILE = "kedge-root.crt";

interface Root {
  readonly pem: string;
  readonly facts: Readonly<Record<string, string>>;
}

export async function fetchRoot(authority: string): Promise<Root> {
  const chain = await readCaChain(await (await call(urlOf("ca", authority), NO_CREDENTIALS)).text());
  const root = chain.find(({ isSelfSigned }) => isSelfSigned);
  if (!root) throw new Error(`The server's chain has no root. Ask its operator for "${chain.at(-1)?.issuer}"`);
  const fingerprint = (await sha256Hex(toBytes(root.der))).toUpperCase().replace(/..(?!$)/g, "$&:");
  return {
    pem: toPem("CERTIFICATE", root.der),
    facts: { Root: root.subject, Expires: showTime(root.notAfter), "SHA-256": fingerprint },
  };
}
