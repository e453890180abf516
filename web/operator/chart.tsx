import type { VNode } from "preact";
import type { Overview } from "../../server/ledger/index.ts";
import { countOf, HOUR } from "../../src/base/index.ts";
import { showCount, showTime } from "../components/format.ts";
import { Disclosure } from "../components/parts.tsx";
import { Table } from "./table.tsx";

const MAX_BARS = 30;

interface Bar {
  readonly start: number;
  issued: number;
  refused: number;
}

/** Groups the hourly counts into bars of 1, 6 or 24 hours. The last bar ends with the current hour. */
function barsOf({ since, now, hours }: Overview): { bars: Bar[]; width: number } {
  const first = Date.parse(since);
  const span = Math.floor((Date.parse(now) - first) / HOUR) + 1;
  const width = Math.ceil(span / MAX_BARS);
  const bars = Array.from({ length: Math.ceil(span / width) }, (_, index) => ({
    start: first + index * width * HOUR,
    issued: 0,
    refused: 0,
  }));
  for (const { start, issued, refused } of hours) {
    const bar = bars[Math.floor((Date.parse(start) - first) / HOUR / width)] ?? (bars.at(-1) as Bar);
    bar.issued += issued;
    bar.refused += refused;
  }
  return { bars, width };
}

/**
 * Rounds the highest count up to 2, 4, 6, 8, 10, 20 and so on, so that the middle of the axis is a whole number too.
 */
function axisTop(highest: number): number {
  const step = 2 * 10 ** Math.floor(Math.log10(Math.max(1, highest - 1)));
  return Math.max(1, Math.ceil(highest / step)) * step;
}

export function Chart({ overview }: { overview: Overview }): VNode {
  const { bars, width } = barsOf(overview);
  const top = axisTop(Math.max(...bars.map(({ issued, refused }) => issued + refused)));
  const { counted_since, since } = overview;
  const shortTime = (time: number): string => showTime(time).slice(5, -4);
  return (
    <>
      <p class="legend">
        <span class="key issued" /> Issued <span class="key refused" /> Refused. Each bar is {countOf(width, "hour")}.
        {counted_since && counted_since > since && ` The counts begin at ${showTime(counted_since)}.`}
      </p>
      <div class="chart">
        <div class="axis counts" aria-hidden="true">
          {[top, top / 2, 0].map((count) => (
            <span key={count}>{showCount(count)}</span>
          ))}
        </div>
        <svg
          viewBox={`0 0 ${bars.length} ${top}`}
          preserveAspectRatio="none"
          role="img"
          aria-label="A bar chart of the table below"
        >
          <path d={[0, top / 2, top].map((y) => `M0 ${y}H${bars.length}`).join("")} />
          {bars.map(({ start, issued, refused }, index) => (
            <g key={start}>
              <title>{`From ${showTime(start)}: ${showCount(issued)} issued, ${showCount(refused)} refused`}</title>
              <rect class="issued" x={index + 0.15} width={0.7} y={top - issued} height={issued} />
              <rect class="refused" x={index + 0.15} width={0.7} y={top - issued - refused} height={refused} />
            </g>
          ))}
        </svg>
        <div class="axis times" aria-hidden="true">
          <span>{shortTime((bars[0] as Bar).start)}</span>
          <span>{shortTime((bars[bars.length >> 1] as Bar).start)}</span>
          <span>now</span>
        </div>
      </div>
      <Disclosure summary="As a table">
        <Table
          columns={["From", "Issued", "Refused"]}
          rows={bars.map(({ start, issued, refused }) => [showTime(start), showCount(issued), showCount(refused)])}
        />
      </Disclosure>
    </>
  );
}
