import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Overview, UnrenewedNames } from "../../server/ledger/index.ts";
import { printable } from "../../src/base/index.ts";
import { showCount, showHours, showTime } from "../components/format.ts";
import { Button } from "../components/parts.tsx";
import { OpenButton, Table } from "./table.tsx";

export function Reasons({ reasons }: Pick<Overview, "reasons">): VNode {
  const [first] = reasons;
  if (!first) return <p class="none">Nothing was refused in this period.</p>;
  return (
    <ul class="ranking">
      {reasons.map(({ validator, code, count }) => (
        <li key={`${validator} ${code}`}>
          <span>
            <code>{printable(code)}</code> <small>{printable(validator)}</small>
          </span>
          <b>{showCount(count)}</b>
          <svg viewBox={`0 0 ${first.count} 1`} preserveAspectRatio="none" aria-hidden="true">
            <rect class="refused" width={count} height={1} />
          </svg>
        </li>
      ))}
    </ul>
  );
}

const FIRST_SHOWN = 8;

function NameTable({
  list,
  column,
  onOpen,
}: {
  list: UnrenewedNames;
  column: string;
  onOpen: (serial: string) => void;
}): VNode {
  const [showsAll, setShowsAll] = useState(false);
  const names = showsAll ? list.names : list.names.slice(0, FIRST_SHOWN);
  const rows = names.map(({ name, not_after, caller, serial }) => [
    <OpenButton key={name} text={name} onClick={() => onOpen(serial)} />,
    showTime(not_after),
    caller,
  ]);
  return (
    <>
      {rows.length > 0 && <Table columns={["Name", column, "Caller"]} rows={rows} />}
      {list.names.length > FIRST_SHOWN && (
        <div class="actions">
          <Button label={showsAll ? "Show fewer" : "Show more"} onClick={() => setShowsAll(!showsAll)} />
          <small>
            {names.length} of {showCount(list.count)}
          </small>
        </div>
      )}
      {!list.complete && (
        <p class="notice warning">Too many certificates fall in this time to look at them all, so there may be more.</p>
      )}
    </>
  );
}

export function Unrenewed({
  overview: { expiring, expired, notice_hours },
  onOpen,
}: {
  overview: Overview;
  onOpen: (serial: string) => void;
}): VNode {
  const notice = showHours(notice_hours);
  return (
    <>
      {expiring.count === 0 && expiring.complete && (
        <p class="none">Every name that would expire within {notice} has a later certificate, or was revoked.</p>
      )}
      <NameTable list={expiring} column="Expires" onOpen={onOpen} />
      {(expired.count > 0 || !expired.complete) && <h3>Expired in the last {notice}</h3>}
      <NameTable list={expired} column="Expired" onOpen={onOpen} />
    </>
  );
}
