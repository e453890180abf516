// Small pieces that several cards use.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import { printable } from "../../src/base/index.ts";

export const NOT_LOADED = "That part of the page could not be loaded. Check your connection, then reload";

export function Card({ title, name, children }: { title: string; name: string; children: ComponentChildren }): VNode {
  return (
    <section class={`card ${name}`}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Problem({ message }: { message: string | undefined }): VNode | null {
  if (!message) return null;
  return (
    <p class="problem" role="alert">
      {`${message.split("\n").map(printable).join(" ").replace(/\.$/, "")}.`}
    </p>
  );
}

interface FieldProps {
  label: string;
  value: string;
  onInput: (value: string) => void;
  hint?: string;
  placeholder?: string;
  isSecret?: boolean;
}

export function Field({ label, value, onInput, hint, placeholder, isSecret }: FieldProps): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        {...(isSecret ? { type: "password" } : { type: "text" })}
        value={value}
        placeholder={placeholder}
        aria-describedby={hint && `${id}-hint`}
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        onInput={({ currentTarget }) => onInput(currentTarget.value)}
      />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

/** A block that may scroll sideways, so the keyboard must be able to reach it. */
export function Code({ text, label }: { text: string; label: string }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a scrolling region has to take focus
    <section class="code" tabIndex={0} aria-label={label}>
      <pre>{text}</pre>
    </section>
  );
}

export function CopyButton({ text, label }: { text: string; label: string }): VNode {
  const [outcome, setOutcome] = useState<string>();
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(undefined), 2000);
    return () => clearTimeout(timer);
  }, [outcome]);
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text).then(
      () => setOutcome("Copied"),
      () => setOutcome("Could not copy"),
    );
  return (
    <button type="button" onClick={copy} aria-live="polite">
      {outcome ?? label}
    </button>
  );
}

export function DownloadButton({
  text,
  file,
  label,
  primary,
}: {
  text: string;
  file: string;
  label: string;
  primary?: boolean;
}): VNode {
  function download(): void {
    const href = URL.createObjectURL(new Blob([text], { type: "application/x-pem-file" }));
    Object.assign(document.createElement("a"), { href, download: file }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  }
  return (
    <button type="button" class={primary ? "primary" : undefined} onClick={download}>
      {label}
    </button>
  );
}

/** The stem for a downloaded file, from a name that the user chose. */
export function fileStem(name: string | undefined): string {
  return (
    name
      ?.replace("*", "wildcard")
      .replace(/[^\w.-]+/g, "-")
      .replace(/^[.-]+/, "")
      .slice(0, 80) || "certificate"
  );
}

/** Shows text that is made only once someone asks to see it. */
export function Disclosure({
  summary,
  source,
  produce,
}: {
  summary: string;
  source: unknown;
  produce: () => string | Promise<string>;
}): VNode {
  const [isOpen, setOpen] = useState(false);
  const [text, setText] = useState("");
  useEffect(() => {
    if (isOpen) Promise.resolve(produce()).then(setText, () => setText(NOT_LOADED));
  }, [isOpen, source]);
  return (
    <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>{summary}</summary>
      {isOpen && <Code text={text || "Loading…"} label={summary} />}
    </details>
  );
}
