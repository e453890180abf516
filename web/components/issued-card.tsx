import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Card, Code, CopyButton, DownloadButton, fileStem } from "./parts.tsx";

export function IssuedCard({ pem, name }: { pem: string; name: string | undefined }): VNode {
  const [certificate = pem, ...intermediates] = pem.split(/(?<=-----END CERTIFICATE-----\n)/);
  const stem = fileStem(name);
  const actions = useRef<HTMLDivElement>(null);
  // This card takes the place of the Submit button, and so must take its focus.
  useEffect(() => actions.current?.querySelector("button")?.focus(), []);
  return (
    <Card title="Your certificate" name="issued">
      <Code text={pem} label="Issued PEM" />
      <div class="actions" ref={actions}>
        <DownloadButton primary text={certificate} file={`${stem}.crt`} label="Download certificate" />
        {intermediates.length > 0 && (
          <DownloadButton text={pem} file={`${stem}.chain.crt`} label="Download with chain" />
        )}
        <CopyButton text={pem} label={intermediates.length > 0 ? "Copy with chain" : "Copy"} />
      </div>
    </Card>
  );
}
