import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { LedgerEntry, LedgerPage, Search } from "../../server/ledger/index.ts";
import { countOf, listOf } from "../../src/base/index.ts";
import { failedValidators } from "../../src/validator-api/index.ts";
import { Choice } from "../components/choice.tsx";
import { showTime } from "../components/format.ts";
import { Button, Field, Form } from "../components/parts.tsx";
import type { Session } from "../state/use-session.ts";
import { useTask } from "../state/use-task.ts";
import { fetchEntries } from "./ledger-api.ts";
import { keepFocus, OpenButton, Table } from "./table.tsx";

const PAGE_SIZE = 25;
// A search by pattern may return empty pages. After this many pages, the operator decides whether to continue.
const MAX_PAGES = 10;
const OUTCOMES = { issued: "Certificates", refused: "Refusals" };

export function statusOf({ outcome, revoked_at, not_after }: LedgerEntry): "Refused" | "Revoked" | "Expired" | "Valid" {
  if (outcome === "refused") return "Refused";
  return revoked_at ? "Revoked" : Date.parse(not_after as string) < Date.now() ? "Expired" : "Valid";
}

export function titleOf({ names }: LedgerEntry): string {
  return listOf(names, "and", 2) || "No name";
}

interface SearchResults extends LedgerPage {
  readonly search: Search;
}

/** Fetches further pages until there are `wanted` entries, the results end, or MAX_PAGES pages have been fetched. */
async function findMore(session: Session, found: SearchResults, wanted: number): Promise<SearchResults> {
  let { entries, next_cursor } = found;
  for (let pages = 0; next_cursor !== null && entries.length < wanted && pages < MAX_PAGES; pages++) {
    const page = await fetchEntries(session, {
      ...found.search,
      limit: String(Math.min(200, wanted - entries.length)),
      cursor: next_cursor,
    });
    entries = [...entries, ...page.entries];
    next_cursor = page.next_cursor;
  }
  return { search: found.search, entries, next_cursor };
}

interface SearchProps {
  session: Session;
  /** A counter of changes to the ledger. The results are fetched again whenever it increases. */
  changes: number;
  onOpen: (entry: LedgerEntry) => void;
}

export function LedgerSearch({ session, changes, onOpen }: SearchProps): VNode {
  const [terms, setTerms] = useState({ name: "", serial: "", caller: "", outcome: "issued" as keyof typeof OUTCOMES });
  const [task, start] = useTask<SearchResults>();
  const shown = useRef<SearchResults | undefined>(undefined);
  if (!task.isBusy) shown.current = task.value;
  const found = shown.current;
  const begin = (search: Search, wanted = PAGE_SIZE): void =>
    start(() => findMore(session, { search, entries: [], next_cursor: "" }, wanted));
  useEffect(() => begin(found?.search ?? terms, Math.max(PAGE_SIZE, found?.entries.length ?? 0)), [changes]);

  const field = (label: string, key: "name" | "serial" | "caller", placeholder = ""): VNode => (
    <Field
      label={label}
      value={terms[key]}
      placeholder={placeholder}
      onInput={(value) => setTerms({ ...terms, [key]: value })}
    />
  );
  const areRefusals = found?.search.outcome === "refused";
  const rowOf = (entry: LedgerEntry): (VNode | string)[] => [
    <OpenButton key="name" text={titleOf(entry)} onClick={() => onOpen(entry)} />,
    showTime(entry.not_after ?? entry.decided_at),
    entry.caller,
    entry.report ? (
      failedValidators(entry.report).join(", ")
    ) : (
      <span key="status" class={`state ${statusOf(entry)}`}>
        {statusOf(entry)}
      </span>
    ),
  ];
  const summary = ({ entries, next_cursor }: SearchResults): string =>
    `${entries.length === 0 ? "Nothing" : countOf(entries.length, areRefusals ? "refusal" : "certificate")} found${next_cursor === null ? "" : " so far"}.`;

  return (
    <>
      <Form action="Search" onSubmit={() => begin(terms)} task={task}>
        {field("Name", "name", "%.example.com")}
        {field("Serial", "serial")}
        {field("Caller", "caller")}
        <Choice
          label="Show"
          value={terms.outcome}
          options={OUTCOMES}
          onChange={(outcome) => setTerms({ ...terms, outcome })}
        />
      </Form>
      {found && found.entries.length > 0 && (
        <Table
          columns={["Names", areRefusals ? "Refused" : "Expires", "Caller", areRefusals ? "By" : "Status"]}
          rows={found.entries.map(rowOf)}
        />
      )}
      <div class="actions">
        {found && found.next_cursor !== null && (
          <Button
            label="Look further"
            onClick={() =>
              start(() =>
                findMore(session, found, found.entries.length + PAGE_SIZE).finally(() => keepFocus(".search small")),
              )
            }
          />
        )}
        <small aria-live="polite" tabIndex={-1}>
          {found && summary(found)}
        </small>
      </div>
    </>
  );
}
