// Small pieces that several cards use.

import type { ComponentChildren, FunctionComponent, VNode } from "preact";
import { useEffect, useId, useState } from "preact/hooks";
import { printable } from "../../src/base/index.ts";
import { type Task, useLoad } from "../state/use-task.ts";

export const NOT_LOADED = "That part of the page could not be loaded. Check your connection, save any key, then reload";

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

/** Shows preformatted text. The block may scroll sideways, so the keyboard must be able to focus it. */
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

interface ButtonProps {
  label: string;
  onClick: () => void;
  kind?: "primary" | "quiet" | "chip" | "danger" | undefined;
}

export function Button({ label, onClick, kind }: ButtonProps): VNode {
  return (
    <button type="button" class={kind} onClick={onClick}>
      {label}
    </button>
  );
}

interface FormProps {
  action: string;
  onSubmit: () => void;
  task: Task<unknown>;
  children?: ComponentChildren;
}

/** A form with its fields, its submit button and any error message. */
export function Form({ action, onSubmit, task: { isBusy = false, error }, children }: FormProps): VNode {
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        if (!isBusy) onSubmit();
      }}
    >
      <div class="fields">
        {children}
        <button type="submit" class="primary" aria-busy={isBusy}>
          {isBusy ? "Working…" : action}
        </button>
      </div>
      <Problem message={error} />
    </form>
  );
}

/** A component whose code is fetched when it is first shown. */
export function onDemand<Props extends object>(
  load: () => Promise<FunctionComponent<Props>>,
): FunctionComponent<Props> {
  return (props) => {
    const [{ value: Loaded, error }] = useLoad(load, load);
    return Loaded ? <Loaded {...props} /> : <Problem message={error && NOT_LOADED} />;
  };
}

/** A collapsible section. Its contents are rendered when it is first opened, and are kept after it closes. */
export function Disclosure({ summary, children }: { summary: string; children: ComponentChildren }): VNode {
  const [wasOpened, setOpened] = useState(false);
  return (
    <details onToggle={() => setOpened(true)}>
      <summary>{summary}</summary>
      {wasOpened && children}
    </details>
  );
}
