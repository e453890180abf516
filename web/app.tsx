import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { messageOf } from "../src/base/index.ts";
import type { AuthorityListing } from "../src/config/index.ts";
import { Header } from "./components/header.tsx";
import { Problem } from "./components/parts.tsx";
import { Preflight } from "./preflight.tsx";
import { fetchAuthorities } from "./state/api.ts";

const NO_WEBCRYPTO =
  "This page cannot check CSRs, because your browser offers WebCrypto only over HTTPS or on localhost. Open it at its https:// address";

export function App(): VNode {
  const [authorities, setAuthorities] = useState<readonly AuthorityListing[]>([]);
  const [error, setError] = useState(globalThis.crypto?.subtle ? undefined : NO_WEBCRYPTO);
  const [wanted, setWanted] = useState(new URLSearchParams(location.search).get("ra") ?? "default");
  const authority = authorities.find(({ name }) => name === wanted) ?? authorities[0];

  useEffect(() => {
    if (!error) fetchAuthorities().then(setAuthorities, (failure: unknown) => setError(messageOf(failure)));
  }, []);

  function select(name: string): void {
    setWanted(name);
    history.replaceState(null, "", `?${new URLSearchParams({ ra: name })}`);
  }

  return (
    <>
      <Header authorities={authorities} selected={authority?.name} onSelect={select} />
      <main>
        <h1>Know before you submit</h1>
        <p class="lead">The same checks that the CA makes, run in your browser. Nothing is sent until you submit.</p>
        <Problem message={error} />
        {authority && <Preflight authority={authority} />}
      </main>
    </>
  );
}
