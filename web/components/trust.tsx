import type { VNode } from "preact";
import { sha256Hex, toBytes, toPem } from "../../src/base/index.ts";
import { readCaChain } from "../../src/issue/index.ts";
import { call, NO_CREDENTIALS, urlOf } from "../state/api.ts";
import { useLoad } from "../state/use-task.ts";
import { download } from "./download.ts";
import { Facts } from "./facts.tsx";
import { showTime } from "./format.ts";
import { Button, Code, Problem } from "./parts.tsx";

const FILE = "kedge-root.crt";
const COMMANDS = {
  "Linux (Debian, Ubuntu)": `sudo cp ${FILE} /usr/local/share/ca-certificates/\nsudo update-ca-certificates`,
  "Linux (Fedora, RHEL)": `sudo cp ${FILE} /etc/pki/ca-trust/source/anchors/\nsudo update-ca-trust`,
  macOS: `sudo security add-trusted-cert -d -r trustRoot -k /Library/Keychains/System.keychain ${FILE}`,
  "Windows, as an administrator": `certutil -addstore Root ${FILE}`,
};

interface Root {
  readonly pem: string;
  readonly facts: Readonly<Record<string, string>>;
}

async function fetchRoot(authority: string): Promise<Root> {
  const chain = await readCaChain(await (await call(urlOf("ca", authority), NO_CREDENTIALS)).text());
  const root = chain.find(({ isSelfSigned }) => isSelfSigned);
  if (!root) throw new Error(`The server's chain has no root. Ask its operator for "${chain.at(-1)?.issuer}"`);
  const fingerprint = (await sha256Hex(toBytes(root.der))).toUpperCase().replace(/..(?!$)/g, "$&:");
  return {
    pem: toPem("CERTIFICATE", root.der),
    facts: { Root: root.subject, Expires: showTime(root.notAfter), "SHA-256": fingerprint },
  };
}

export function Trust({ authority }: { authority: string }): VNode {
  const [{ value: root, error }] = useLoad(authority, () => fetchRoot(authority));
  if (!root) return <Problem message={error} />;
  return (
    <div class="stack">
      <Facts facts={root.facts} />
      <p>
        Whoever holds this root can pose as a site to a machine that trusts it. Compare the fingerprint with one that
        the operator gave you some other way.
      </p>
      <div class="actions">
        <Button label="Download root" onClick={() => download(root.pem, FILE)} />
      </div>
      {Object.entries(COMMANDS).map(([system, command]) => (
        <div key={system}>
          <h3>{system}</h3>
          <Code text={command} label={`Command for ${system}`} />
        </div>
      ))}
      <small>Java, Node.js, Python, and browsers on Linux may each have a trust store of their own.</small>
    </div>
  );
}
