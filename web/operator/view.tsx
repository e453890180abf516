// The operator's view. It is loaded on demand, with a style sheet of its own.

import type { FunctionComponent, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { LedgerEntry, Overview } from "../../server/ledger/index.ts";
import { HOUR } from "../../src/base/index.ts";
import { Choice } from "../components/choice.tsx";
import { showCount, showHours, showTime } from "../components/format.ts";
import { Button, Card, Problem } from "../components/parts.tsx";
import { BASE } from "../state/api.ts";
import type { Session } from "../state/use-session.ts";
import { useLoad } from "../state/use-task.ts";
import { Chart } from "./chart.tsx";
import { EntryDialog } from "./entry.tsx";
import { fetchOverview } from "./ledger-api.ts";
import { Reasons, Unrenewed } from "./lists.tsx";
import { LedgerSearch } from "./search.tsx";
import { keepFocus } from "./table.tsx";
import { Tokens } from "./tokens.tsx";

/** The build replaces this constant with the file name of the view's style sheet. */
declare const OPERATOR_STYLE: string;

const PERIODS = { "24": "24 hours", "168": "7 days", "720": "30 days" };

function Tile({ title, value, note, tone = "" }: { title: string; value: string; note: string; tone?: string }): VNode {
  return (
    <div class={`card tile ${tone}`}>
      <h2>{title}</h2>
      <strong>{value}</strong>
      <small>{note}</small>
    </div>
  );
}

function Tiles({ overview, period }: { overview: Overview; period: string }): VNode {
  const { hours, expiring, notice_hours, ca, now } = overview;
  const total = (outcome: "issued" | "refused"): string =>
    showCount(hours.reduce((sum, hour) => sum + hour[outcome], 0));
  return (
    <div class="tiles">
      <Tile title="Issued" value={total("issued")} note={`in ${period}`} />
      <Tile title="Refused" value={total("refused")} note={`in ${period}`} />
      <Tile
        title="Not renewed"
        value={showCount(expiring.count) + (expiring.complete ? "" : "+")}
        note={`names that expire within ${showHours(notice_hours)}`}
        tone={expiring.count > 0 ? "warning" : ""}
      />
      <Tile
        title="The CA expires in"
        value={showHours((Date.parse(ca.not_after) - Date.parse(now)) / HOUR)}
        note={`${ca.expiring ? "Rotate it before " : "on "}${showTime(ca.not_after)}`}
        tone={ca.expiring ? "fail" : ""}
      />
    </div>
  );
}

interface OperatorProps {
  session: Session;
  /** Whether the authority has `enrolment_tokens`. */
  hasTokens: boolean;
}

function OperatorView({ session, hasTokens }: OperatorProps): VNode {
  const [hours, setHours] = useState<keyof typeof PERIODS>("24");
  const [changes, setChanges] = useState(0);
  const [opened, setOpened] = useState<LedgerEntry | string>();
  const [task] = useLoad(`${changes} ${hours}`, () => fetchOverview(session, hours));
  // The previous overview stays on screen while the next is fetched.
  const shown = useRef<{ overview: Overview; period: string } | undefined>(undefined);
  if (task.value) shown.current = { overview: task.value, period: PERIODS[hours] };
  const current = task.error ? undefined : shown.current;

  return (
    <div class="operator">
      <div class="fields toolbar">
        <Choice label="Period" value={hours} options={PERIODS} onChange={setHours} />
        <Button label="Refresh" onClick={() => setChanges(changes + 1)} />
      </div>
      <Problem message={task.error} />
      {current && (
        <>
          <Tiles {...current} />
          <Card title="Issued and refused" name="activity">
            <Chart overview={current.overview} />
          </Card>
          <Card title="Commonest reasons for refusal" name="reasons">
            <Reasons reasons={current.overview.reasons} />
          </Card>
          <Card title="Names that have not been renewed" name="unrenewed">
            <Unrenewed overview={current.overview} onOpen={setOpened} />
          </Card>
        </>
      )}
      {hasTokens && (
        <Card title="Enrolment tokens" name="tokens">
          <Tokens session={session} changes={changes} />
        </Card>
      )}
      <Card title="Search" name="search">
        <LedgerSearch session={session} changes={changes} onOpen={setOpened} />
      </Card>
      {opened && (
        <EntryDialog
          session={session}
          opened={opened}
          hasCrl={current?.overview.ca.crl}
          onRevoked={() => setChanges(changes + 1)}
          onClose={() => {
            setOpened(undefined);
            keepFocus("h1");
          }}
        />
      )}
    </div>
  );
}

export async function loadView(): Promise<FunctionComponent<OperatorProps>> {
  if (!document.querySelector(`link[href$="${OPERATOR_STYLE}"]`)) {
    await new Promise((onload, onerror) =>
      document.head.append(
        Object.assign(document.createElement("link"), {
          rel: "stylesheet",
          href: `${BASE}/assets/${OPERATOR_STYLE}`,
          onload,
          onerror,
        }),
      ),
    );
  }
  return OperatorView;
}
