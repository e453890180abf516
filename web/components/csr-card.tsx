import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { CsrSpec } from "../../src/analysis/advice/index.ts";
import { decodeText, LIMITS, toBinary } from "../../src/base/index.ts";
import type { Keys } from "../state/use-keys.ts";
import { KeyNotice } from "./key-notice.tsx";
import { Button, onDemand, Problem } from "./parts.tsx";
import { Samples } from "./samples.tsx";

interface CsrCardProps {
  text: string;
  onText: (text: string) => void;
  example: CsrSpec | undefined;
  holdsPrivateKey: boolean;
  keys: Keys;
}

const KeyForm = onDemand(async () => (await import("./key-form.tsx")).KeyForm);

const PRIVATE_KEY_BLOCK = /-{5}BEGIN [A-Z ]*PRIVATE KEY-{5}.*?(?:-{5}END [A-Z ]*PRIVATE KEY-{5}\s*|(?=-{5}BEGIN)|$)/gs;

/** Reads a file for the text area. A binary file is shown as base64, which the engine also accepts. */
async function textOf(file: File): Promise<string> {
  if (file.size > LIMITS.bodyBytes)
    throw new Error(`That file is over the limit of ${LIMITS.bodyBytes / 1024} KiB, so it is not a CSR`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const text = decodeText(bytes);
  return /[^\P{Cc}\t\r\n]/u.test(text) && !text.includes("-BEGIN")
    ? btoa(toBinary(bytes)).replace(/.{64}/g, "$&\n")
    : text;
}

export function CsrCard({ text, onText, example, holdsPrivateKey, keys }: CsrCardProps): VNode {
  const [isMaking, setMaking] = useState(false);
  const [isDragging, setDragging] = useState(false);
  const [fileError, setFileError] = useState<string>();
  const picker = useRef<HTMLInputElement>(null);
  const area = useRef<HTMLTextAreaElement>(null);

  function replace(next: string): void {
    setFileError(undefined);
    onText(next);
  }

  function replaceAndFocus(next: string): void {
    replace(next);
    area.current?.focus();
  }

  function open(file: File | undefined): void {
    if (file) textOf(file).then(replace, (error: Error) => setFileError(error.message));
  }

  function removeKey(): void {
    const rest = text.replace(PRIVATE_KEY_BLOCK, "");
    replaceAndFocus(rest === text ? "" : rest);
  }

  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: dropping is a shortcut for the Open file button
    <section
      class={`card request${isDragging ? " dragging" : ""}`}
      onDragOver={(event) => {
        if (!event.dataTransfer?.types.includes("Files")) return;
        event.preventDefault();
        setDragging(true);
      }}
      onDragLeave={() => setDragging(false)}
      onDrop={(event) => {
        setDragging(false);
        const file = event.dataTransfer?.files[0];
        if (file) event.preventDefault();
        open(file);
      }}
    >
      <div class="heading">
        <h2>
          <label for="request">Certificate request (CSR)</label>
        </h2>
        {text !== "" && <Button kind="quiet" label="Clear" onClick={() => replaceAndFocus("")} />}
      </div>
      {/* Spell checking is off because some browsers send what is typed to a server for it. */}
      <textarea
        id="request"
        ref={area}
        value={text}
        placeholder={"Paste a CSR here, or drop a file.\n\n-----BEGIN CERTIFICATE REQUEST-----"}
        spellcheck={false}
        autocomplete="off"
        autocapitalize="off"
        onInput={({ currentTarget }) => replace(currentTarget.value)}
      />
      <Problem message={fileError} />
      {holdsPrivateKey && (
        <div class="notice fail">
          <p>
            <strong>There is a private key in this text.</strong> It has not left your browser, and this page will not
            send it.
          </p>
          <Button label="Remove the key" onClick={removeKey} />
        </div>
      )}
      <div class="actions">
        <Button label="Open file" onClick={() => picker.current?.click()} />
        <button type="button" aria-expanded={isMaking} onClick={() => setMaking(!isMaking)}>
          Make a key and CSR
        </button>
        <input
          type="file"
          hidden
          ref={picker}
          onChange={({ currentTarget }) => {
            open(currentTarget.files?.[0]);
            currentTarget.value = "";
          }}
        />
      </div>
      {isMaking && (
        <KeyForm
          example={example}
          mayReplace={keys.mayReplace}
          onMade={(result) => {
            keys.keep(result);
            setMaking(false);
            replaceAndFocus(result.csr);
          }}
        />
      )}
      {keys.made && <KeyNotice made={keys.made} onSaved={keys.markSaved} />}
      {example && (
        <Samples
          example={example}
          onPick={({ csr, fingerprint }) => {
            keys.samples.add(fingerprint);
            replace(csr);
          }}
        />
      )}
    </section>
  );
}
