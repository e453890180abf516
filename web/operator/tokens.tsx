// Makes, lists and cancels enrolment tokens.

import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { NewToken, TokenEntry } from "../../server/ledger/index.ts";
import { listOf, printable, shorten } from "../../src/base/index.ts";
import { Choice } from "../components/choice.tsx";
import { showTime } from "../components/format.ts";
import { Code, CopyButton, Field, Form, Problem } from "../components/parts.tsx";
import type { Session } from "../state/use-session.ts";
import { useLoad, useTask } from "../state/use-task.ts";
import { cancelToken, fetchTokens, postToken } from "./ledger-api.ts";
import { keepFocus, Table } from "./table.tsx";

const VALID_MINUTES = { "15": "15 minutes", "60": "1 hour", "1440": "1 day", "10080": "1 week" };

function MadeToken({ made: { token, names, expires_at, renewable } }: { made: NewToken }): VNode {
  const command = `KEDGE_TOKEN=${token} kedge enrol --key host.key --cert host.crt`;
  return (
    <div class="stack">
      <p class="notice idle" role="status">
        This token gives one certificate for {printable(listOf(names, "and", 5))}, until {showTime(expires_at)}. It is
        not shown again. {renewable || "This authority will not let the host renew that certificate."}
      </p>
      <Code text={command} label="The command to run on the host" />
      <div class="actions">
        <CopyButton text={command} label="Copy the command" />
        <CopyButton text={token} label="Copy the token" />
      </div>
    </div>
  );
}

/** `changes` counts the operator's refreshes. */
export function Tokens({ session, changes }: { session: Session; changes: number }): VNode {
  const [names, setNames] = useState("");
  const [minutes, setMinutes] = useState<keyof typeof VALID_MINUTES>("60");
  const [making, make] = useTask<NewToken>();
  const [cancelling, cancel] = useTask<TokenEntry>();
  const [listing, reload] = useLoad(changes, () => fetchTokens(session));
  // The previous list stays on screen while the next is fetched.
  const shown = useRef(listing.value);
  if (!listing.isBusy) shown.current = listing.value;
  const page = shown.current;
  // A cancelled token's button is removed, and keyboard users must not lose their place.
  useEffect(() => {
    if (cancelling.value) keepFocus(".tokens > small");
  }, [page]);

  const rowOf = ({ id, names, caller, expires_at }: TokenEntry): (VNode | string)[] => [
    listOf(names, "and", 2),
    showTime(expires_at),
    caller,
    <button
      key={id}
      type="button"
      aria-label={`Cancel the token for ${printable(shorten(listOf(names, "and", 2), 200))}`}
      onClick={() => cancel(() => cancelToken(session, id).finally(reload))}
    >
      Cancel
    </button>,
  ];

  return (
    <>
      {session.enrolment_tokens && (
        <Form
          action="Make a token"
          task={making}
          onSubmit={() => make(() => postToken(session, names, minutes).finally(reload))}
        >
          <Field label="Names for the host" value={names} placeholder="db.example.com" onInput={setNames} />
          <Choice label="Good for" value={minutes} options={VALID_MINUTES} onChange={setMinutes} />
        </Form>
      )}
      {making.value && making.value.id !== cancelling.value?.id && <MadeToken made={making.value} />}
      <Problem message={cancelling.error ?? listing.error} />
      {page && page.tokens.length > 0 && (
        <Table columns={["Names", "Expires", "Made by", "Action"]} rows={page.tokens.map(rowOf)} />
      )}
      <small aria-live="polite" tabIndex={-1}>
        {page &&
          (page.next_cursor === null
            ? `Unused tokens: ${page.tokens.length}.`
            : `These are the ${page.tokens.length} unused tokens that expire last. There are more.`)}
      </small>
    </>
  );
}
