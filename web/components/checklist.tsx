import type { VNode } from "preact";
import { escapedJson, printable } from "../../src/base/index.ts";
import type { PublishedPolicy } from "../../src/policy/index.ts";
import type { Finding, Report, ValidatorResult } from "../../src/validator-api/index.ts";
import { Icon } from "./icon.tsx";
import { Code, Disclosure } from "./parts.tsx";

const STATUS_WORDS = { fail: "Failed", deferred: "Server will check", pass: "Passed" } as const;
// The list is cut short, because a CSR can hold a thousand bad names. The JSON report has all the findings.
const MAX_SHOWN = 25;

function Findings({ findings }: { findings: readonly Finding[] }): VNode | null {
  if (findings.length === 0) return null;
  return (
    <ul class="findings">
      {findings.slice(0, MAX_SHOWN).map(({ field, message, fix }) => (
        <li key={`${field} ${message}`}>
          <p>
            {field && <code class="place">{printable(field)}</code>} {printable(message)}.
          </p>
          {fix && <p class="fix">{printable(fix)}.</p>}
        </li>
      ))}
      {findings.length > MAX_SHOWN && <li>{findings.length - MAX_SHOWN} more are in the JSON report below.</li>}
    </ul>
  );
}

function Check({ validator, status, findings, title }: ValidatorResult & { title: string }): VNode {
  return (
    <li class={`check ${status}`} data-validator={validator} data-status={status}>
      <div class="line">
        <Icon name={status} />
        {title && <span class="title">{printable(title)}</span>}
        <code>{printable(validator)}</code>
        <span class="status">{STATUS_WORDS[status]}</span>
      </div>
      <Findings findings={findings} />
    </li>
  );
}

function ReportJson({ report }: { report: Report }): VNode {
  return <Code text={escapedJson(report, 2)} label="Report as JSON" />;
}

export function Checklist({ report, titles }: { report: Report; titles?: PublishedPolicy["titles"] }): VNode {
  const titleOf = (name: string): string =>
    !titles ? "" : Object.hasOwn(titles, name) ? String(titles[name]) : "Custom check";
  const having = (wanted: ValidatorResult["status"]): VNode[] =>
    report.results
      .filter(({ status }) => status === wanted)
      .map((result) => <Check key={result.validator} {...result} title={titleOf(result.validator)} />);
  return (
    <>
      <ul class="checklist">
        {having("fail")}
        {having("deferred")}
        {report.warnings.length > 0 && (
          <li class="check warning">
            <div class="line">
              <Icon name="warning" />
              <span class="title">Worth knowing</span>
              <span class="status">Warning</span>
            </div>
            <Findings findings={report.warnings} />
          </li>
        )}
        {having("pass")}
      </ul>
      <Disclosure summary="Report as JSON">
        <ReportJson report={report} />
      </Disclosure>
    </>
  );
}
