import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Keys } from "../state/use-keys.ts";
import { download, fileStem } from "./download.ts";
import { Button, Card, Code, CopyButton, onDemand } from "./parts.tsx";

const IssuedDetails = onDemand(async () => (await import("./issued-details.tsx")).IssuedDetails);

interface IssuedProps {
  pem: string;
  name: string | undefined;
  /** Present if the certificate is for the key that was made in the page. */
  keys: Keys | undefined;
}

/** The download is part of the first load, so that a certificate is never lost to a script that fails to arrive. */
export function IssuedCard({ pem, name, keys }: IssuedProps): VNode {
  const [leaf = pem, ...intermediates] = pem.split(/(?<=-----END CERTIFICATE-----\n)/);
  const hasChain = intermediates.length > 0;
  const stem = fileStem(name);
  const actions = useRef<HTMLDivElement>(null);
  // This card takes the place of the Submit button, and so must take its focus.
  useEffect(() => actions.current?.querySelector("button")?.focus(), []);
  return (
    <Card title="Your certificate" name="issued">
      <Code text={pem} label="Issued PEM" />
      <div class="actions" ref={actions}>
        <Button
          kind="primary"
          label={hasChain ? "Download certificate and chain" : "Download certificate"}
          onClick={() => download(pem, `${stem}.crt`)}
        />
        {hasChain && <Button label="Leaf only" onClick={() => download(leaf, `${stem}.leaf.crt`)} />}
        <CopyButton text={pem} label="Copy" />
      </div>
      <IssuedDetails pem={pem} stem={stem} keys={keys} />
    </Card>
  );
}
