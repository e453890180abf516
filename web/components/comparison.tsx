import type { VNode } from "preact";
import { printable, shorten } from "../../src/base/index.ts";
import type { Csr } from "../../src/csr/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import type { Checked } from "../state/use-check.ts";
import { comparisonRows, type Item } from "./comparison-rows.ts";
import { Card, Code, Disclosure, onDemand } from "./parts.tsx";

const MAX_UNMARKED = 12;

const Asn1Tree = onDemand(async () => {
  const { asn1Tree } = await import("../on-demand/asn1-tree.ts");
  return ({ der }: { der: Uint8Array }) => <Code text={asn1Tree(der)} label="ASN.1 tree" />;
});

function Items({ items }: { items: readonly Item[] }): VNode {
  if (items.length === 0) return <span class="none">None</span>;
  const shown = items.filter(({ mark }, index) => index < MAX_UNMARKED || mark).slice(0, 4 * MAX_UNMARKED);
  return (
    <ul>
      {shown.map(({ text, mark, note }) => (
        <li key={text} class={mark}>
          <bdi>{printable(shorten(text, 300))}</bdi> {mark && <span class="mark">{mark}</span>}
          {note && <small>{note}</small>}
        </li>
      ))}
      {shown.length < items.length && <li class="none">and {items.length - shown.length} more</li>}
    </ul>
  );
}

export function Comparison({ checked, csr, report }: { checked: Checked; csr: Csr; report: Report }): VNode {
  return (
    <Card title="From CSR to certificate" name="comparison">
      <table>
        <thead>
          <tr>
            <th scope="col">Field</th>
            <th scope="col">The CSR holds</th>
            <th scope="col">
              {report.verdict === "fail" ? "The certificate would hold, if it passed" : "The certificate holds"}
            </th>
          </tr>
        </thead>
        <tbody>
          {comparisonRows(checked, csr, report).map(({ label, requested, issued }) => (
            <tr key={label}>
              <th scope="row">{label}</th>
              <td data-column="CSR">
                <Items items={requested} />
              </td>
              <td data-column="Certificate">
                <Items items={issued} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      <Disclosure summary="ASN.1 tree">
        <Asn1Tree der={csr.der} />
      </Disclosure>
    </Card>
  );
}
