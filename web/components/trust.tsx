import type { VNode } from "preact";
import { useLoad } from "../state/use-task.ts";
import { download } from "./download.ts";
import { Facts } from "./facts.tsx";
import { Button, Code, Problem } from "./parts.tsx";
import { fetchRoot, ROOT_FILE } from "./root.ts";

const COMMANDS = {
  "Linux (Debian, Ubuntu)": `sudo cp ${ROOT_FILE} /usr/local/share/ca-certificates/\nsudo update-ca-certificates`,
  "Linux (Fedora, RHEL)": `sudo cp ${ROOT_FILE} /etc/pki/ca-trust/source/anchors/\nsudo update-ca-trust`,
  macOS: `sudo security add-trusted-cert -d -r trustRoot -k /Library/Keychains/System.keychain ${ROOT_FILE}`,
  "Windows, as an administrator": `certutil -addstore Root ${ROOT_FILE}`,
};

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
        <Button label="Download root" onClick={() => download(root.pem, ROOT_FILE)} />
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
