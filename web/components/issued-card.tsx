import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { printable, shorten } from "../../src/base/index.ts";
import type { Keys } from "../state/use-keys.ts";
import type { Issued } from "../state/use-submission.ts";
import { download, fileStem } from "./download.ts";
import { Button, Card, Code, CopyButton, onDemand } from "./parts.tsx";

const IssuedDetails = onDemand(async () => (await import("./issued-details.tsx")).IssuedDetails);

interface IssuedProps {
  issued: Issued;
  keys: Keys;
  onSaved: () => void;
}

/**
 * This card is not loaded on demand, so that the user can download the certificate even if a later script fails to
 * load.
 */
export function IssuedCard({ issued: { pem, about }, keys, onSaved }: IssuedProps): VNode {
  const name = about.csr?.commonNames[0] ?? about.csr?.san[0]?.value;
  const save = (content: BlobPart, ending: string, type?: string): void => {
    download(content, stem + ending, type);
    onSaved();
  };
  const [leaf = pem, ...intermediates] = pem.split(/(?<=-----END CERTIFICATE-----\n)/);
  const hasChain = intermediates.length > 0;
  const stem = fileStem(name);
  const actions = useRef<HTMLDivElement>(null);
  // This card replaces the Submit button, so it takes over that button's focus.
  useEffect(() => actions.current?.querySelector("button")?.focus(), []);
  return (
    <Card title={`Your certificate${name ? ` for ${printable(shorten(name))}` : ""}`} name="issued">
      <Code text={pem} label="Issued PEM" />
      <div class="actions" ref={actions}>
        <Button
          kind="primary"
          label={hasChain ? "Download certificate and chain" : "Download certificate"}
          onClick={() => save(pem, ".crt")}
        />
        {hasChain && <Button label="Leaf only" onClick={() => save(leaf, ".leaf.crt")} />}
        <CopyButton text={pem} label="Copy" />
      </div>
      <IssuedDetails
        pem={pem}
        stem={stem}
        keys={keys.made?.fingerprint === about.fingerprint ? keys : undefined}
        save={save}
      />
    </Card>
  );
}
