import type { VNode } from "preact";
import { useState } from "preact/hooks";
import {
  type CsrSpec,
  defaultSubject,
  KEY_KINDS,
  type KeyKind,
  parseName,
  parseSubject,
  parseUserInput,
} from "../../src/analysis/advice/index.ts";
import { formatName } from "../../src/x509/index.ts";
import type { MadeKey } from "../state/use-keys.ts";
import { useTask } from "../state/use-task.ts";
import { Choice } from "./choice.tsx";
import { fileStem } from "./download.ts";
import { Field, Form, NOT_LOADED } from "./parts.tsx";

/** Builds a CSR's description from the form. The usages, and whether to add a CN, come from the policy's sample CSR. */
function specOf(names: string, subject: string, key: KeyKind, example: CsrSpec | undefined): CsrSpec {
  const san = (names.match(/[^\s,]+/g) ?? []).map((name) => parseUserInput(parseName, name));
  if (!san[0]) throw new Error("Give at least one name");
  const attributes = parseUserInput(parseSubject, subject.trim());
  const hasCommonName = ({ type }: { type: string }): boolean => type === "CN";
  const wantsCommonName = (example?.subject.some(hasCommonName) ?? true) && !attributes.some(hasCommonName);
  if (wantsCommonName) attributes.push(...defaultSubject(san));
  return { keyUsage: [], extKeyUsage: [], isCa: false, ...example, subject: attributes, san, key };
}

const KIND_NAMES = Object.fromEntries(Object.entries(KEY_KINDS).map(([kind, { name }]) => [kind, name])) as Record<
  KeyKind,
  string
>;

interface KeyFormProps {
  example: CsrSpec | undefined;
  mayReplace: () => boolean;
  onMade: (made: MadeKey) => void;
}

export function KeyForm({ example, mayReplace, onMade }: KeyFormProps): VNode {
  const [names, setNames] = useState("");
  const [subject, setSubject] = useState(formatName(example?.subject.filter(({ type }) => type !== "CN") ?? []));
  const [kind, setKind] = useState<KeyKind>(example?.key ?? "ec-p256");
  const [task, start] = useTask<void>();

  async function make(): Promise<void> {
    const spec = specOf(names, subject, kind, example);
    if (!mayReplace()) return;
    const { makeKeyAndCsr } = await import("../on-demand/key-maker.ts").catch(() => Promise.reject(NOT_LOADED));
    onMade({ ...(await makeKeyAndCsr(spec)), file: `${fileStem(spec.san[0]?.value)}.key` });
  }

  return (
    <div class="key-form">
      <Form action="Generate" onSubmit={() => start(make)} task={task}>
        <Field
          label="Names"
          value={names}
          onInput={setNames}
          placeholder={example?.san[0]?.value ?? "api.example.com"}
          hint="Host names, addresses, emails or URIs, separated by spaces or commas."
        />
        <Field label="Subject (optional)" value={subject} onInput={setSubject} placeholder="O=Example, OU=Web" />
        <Choice label="Key type" value={kind} options={KIND_NAMES} onChange={setKind} />
      </Form>
    </div>
  );
}
