import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { readPemCertificate, serialOf } from "../../src/x509/index.ts";
import type { Keys, MadeKey } from "../state/use-keys.ts";
import { useTask } from "../state/use-task.ts";
import { Facts } from "./facts.tsx";
import { showTime } from "./format.ts";
import { Field, Form, NOT_LOADED } from "./parts.tsx";

// Java cannot open a key store whose password has characters outside ASCII.
const PASSWORD = /^[ -~]{8,}$/;

interface DetailsProps {
  pem: string;
  stem: string;
  /** This is present if the certificate is for the key that was generated in the page. */
  keys: Keys | undefined;
  save: (content: BlobPart, ending: string, type: string) => void;
}

function Pkcs12Form({ pem, stem, keys, save }: DetailsProps & { keys: Keys }): VNode {
  const [password, setPassword] = useState("");
  const [repeated, setRepeated] = useState("");
  const [task, start] = useTask<void>();

  async function make(): Promise<void> {
    if (!PASSWORD.test(password)) throw new Error("The password needs 8 characters or more, all of them ASCII");
    if (password !== repeated) throw new Error("The two passwords differ");
    const { makePkcs12 } = await import("../on-demand/pkcs12.ts").catch(() => Promise.reject(NOT_LOADED));
    save(await makePkcs12((keys.made as MadeKey).key, pem, stem, password), ".p12", "application/x-pkcs12");
    keys.markSaved();
  }

  return (
    <div class="stack">
      <h3>Or the key and chain in one file, for Java, Windows or a browser</h3>
      <Form action="Download PKCS#12" onSubmit={() => start(make)} task={task}>
        <Field label="Password" isSecret value={password} onInput={setPassword} />
        <Field label="Repeat it" isSecret value={repeated} onInput={setRepeated} />
      </Form>
    </div>
  );
}

export function IssuedDetails(props: DetailsProps): VNode {
  const { pem, keys } = props;
  const certificate = readPemCertificate(pem);
  return (
    <>
      <Facts facts={{ Serial: serialOf(certificate), Expires: showTime(certificate.notAfter) }} />
      {keys && <Pkcs12Form {...props} keys={keys} />}
    </>
  );
}
