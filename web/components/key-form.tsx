import type { VNode } from "preact";
import { useState } from "preact/hooks";
import {
  type CsrSpec,
  KEY_KINDS,
  type KeyKind,
  parseName,
  parseSubject,
  parseTyped,
  usualSubject,
} from "../../src/analysis/advice/index.ts";
import { messageOf } from "../../src/base/index.ts";
import { formatName } from "../../src/x509/index.ts";
import { Field, fileStem, NOT_LOADED, Problem } from "./parts.tsx";

export interface MadeKey {
  readonly key: string;
  readonly csr: string;
  readonly file: string;
}

/** The policy's example supplies what the form does not ask: usages, and whether there is a CN. */
function specOf(names: string, subject: string, key: KeyKind, example: CsrSpec | undefined): CsrSpec {
  const san = (names.match(/[^\s,]+/g) ?? []).map((name) => parseTyped(parseName, name));
  if (!san[0]) throw new Error("Give at least one name");
  const attributes = parseTyped(parseSubject, subject.trim());
  const hasCommonName = ({ type }: { type: string }): boolean => type === "CN";
  const wantsCommonName = (example?.subject.some(hasCommonName) ?? true) && !attributes.some(hasCommonName);
  if (wantsCommonName) attributes.push(...usualSubject(san));
  return { keyUsage: [], extKeyUsage: [], isCa: false, ...example, subject: attributes, san, key };
}

export function KeyForm({ example, onMade }: { example: CsrSpec | undefined; onMade: (made: MadeKey) => void }): VNode {
  const [names, setNames] = useState("");
  const [subject, setSubject] = useState(formatName(example?.subject.filter(({ type }) => type !== "CN") ?? []));
  const [kind, setKind] = useState<KeyKind>(example?.key ?? "ec-p256");
  const [status, setStatus] = useState<{ isBusy?: boolean; error?: string }>({});

  async function make(): Promise<void> {
    const spec = specOf(names, subject, kind, example);
    setStatus({ isBusy: true });
    const { makeKeyAndCsr } = await import("../on-demand/key-maker.ts").catch(() => Promise.reject(NOT_LOADED));
    onMade({ ...(await makeKeyAndCsr(spec)), file: `${fileStem(spec.san[0]?.value)}.key` });
  }

  return (
    <form
      class="key-form"
      onSubmit={(event) => {
        event.preventDefault();
        if (!status.isBusy) make().catch((error: unknown) => setStatus({ error: messageOf(error) }));
      }}
    >
      <Field
        label="Names"
        value={names}
        onInput={setNames}
        placeholder={example?.san[0]?.value ?? "api.example.com"}
        hint="Host names, addresses, emails or URIs, separated by spaces or commas."
      />
      <div class="fields">
        <Field label="Subject (optional)" value={subject} onInput={setSubject} placeholder="O=Example, OU=Web" />
        <div class="field">
          <label for="key-kind">Key type</label>
          <select id="key-kind" value={kind} onChange={({ currentTarget }) => setKind(currentTarget.value as KeyKind)}>
            {Object.entries(KEY_KINDS).map(([value, { name }]) => (
              <option key={value} value={value}>
                {name}
              </option>
            ))}
          </select>
        </div>
        <button type="submit" class="primary" aria-busy={status.isBusy ?? false}>
          {status.isBusy ? "Making…" : "Generate"}
        </button>
      </div>
      <Problem message={status.error} />
    </form>
  );
}
