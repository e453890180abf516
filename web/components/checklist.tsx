import type { VNode } from "preact";
import { type Finding, inertJson, printable, type Report, type ValidatorResult } from "../../src/internal.ts";
import { Icon } from "./icon.tsx";
import { Card, Disclosure } from "./parts.tsx";

const TITLES: Readonly<Record<string, string>> = {
  parse: "Format",
  signature: "Signature",
  issuable: "Fit for a certificate",
  standards_compliance: "Standards",
  whitelist_names: "Allowed names",
  blacklist_names: "Denied names",
  subject: "Subject",
  extensions: "Extensions",
  key_usage: "Key usage",
  ext_key_usage: "Purposes",
  public_key: "Key type and size",
  weak_keys: "Key strength",
  ca_status: "CA status",
  source_cidrs: "Source address",
  common_name: "Common name",
  alternative_names: "Alternative names",
  alternative_names_ip: "Names and addresses",
  server_group: "Group prefix",
};
const STATUS_WORDS = { fail: "Failed", deferred: "Server will check", pass: "Passed" } as const;
// A request can hold a thousand bad names. The JSON report has them all.
const MOST_SHOWN = 25;

function Findings({ findings }: { findings: readonly Finding[] }): VNode | null {
  if (findings.length === 0) return null;
  return (
    <ul class="findings">
      {findings.slice(0, MOST_SHOWN).map(({ field, message, fix }) => (
        <li key={`${field} ${message}`}>
          <p>
            {field && <code class="place">{printable(field)}</code>} {printable(message)}.
          </p>
          {fix && <p class="fix">{printable(fix)}.</p>}
        </li>
      ))}
      {findings.length > MOST_SHOWN && <li>{findings.length - MOST_SHOWN} more are in the JSON report below.</li>}
    </ul>
  );
}

function Check({ validator, status, findings }: ValidatorResult): VNode {
  return (
    <li class={`check ${status}`} data-validator={validator} data-status={status}>
      <div class="line">
        <Icon name={status} />
        <span class="title">{Object.hasOwn(TITLES, validator) ? TITLES[validator] : "Custom check"}</span>
        <code>{printable(validator)}</code>
        <span class="status">{STATUS_WORDS[status]}</span>
      </div>
      <Findings findings={findings} />
    </li>
  );
}

export function Checklist({ report }: { report: Report }): VNode {
  const having = (wanted: ValidatorResult["status"]): VNode[] =>
    report.results
      .filter(({ status }) => status === wanted)
      .map((result) => <Check key={result.validator} {...result} />);
  return (
    <Card title="Checks" name="checks">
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
      <Disclosure summary="Report as JSON" source={report} produce={() => inertJson(report, 2)} />
    </Card>
  );
}
