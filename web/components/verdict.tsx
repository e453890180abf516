import type { VNode } from "preact";
import { countOf } from "../../src/base/index.ts";
import type { Report } from "../../src/validator-api/index.ts";
import { Icon, type IconName } from "./icon.tsx";

export interface VerdictProps {
  /** The verdict is `none` until there is a report. */
  verdict: Report["verdict"] | "none";
  headline: string;
  detail: string;
}

const ICONS: Readonly<Record<VerdictProps["verdict"], IconName>> = {
  pass: "pass",
  fail: "fail",
  incomplete: "deferred",
  none: "idle",
};

export function waiting(headline: string, detail: string): VerdictProps {
  return { verdict: "none", headline, detail };
}

export function verdictOf({ verdict, results }: Report, source: "browser" | "server" | "sample"): VerdictProps {
  const withStatus = (wanted: string): Report["results"] => results.filter(({ status }) => status === wanted);
  if (source === "sample" && verdict !== "fail") {
    const headline = verdict === "pass" ? "A CSR like this passes the policy" : "Nothing wrong so far";
    return { verdict, headline, detail: "This is a sample. Nobody has its key, so it cannot be submitted." };
  }
  if (verdict === "pass") {
    return source === "server"
      ? { verdict, headline: "Signed", detail: "Every check passed. Your certificate is below." }
      : {
          verdict,
          headline: "This CSR passes the policy",
          detail: `All ${results.length} checks passed. Submit it to get the certificate.`,
        };
  }
  if (verdict === "incomplete") {
    const detail = `${countOf(withStatus("pass").length, "check")} passed here. The server makes ${withStatus("deferred").length} more when you submit.`;
    return { verdict, headline: "Nothing wrong so far", detail };
  }
  const [first] = withStatus("fail");
  if (first?.validator === "parse")
    return { verdict, headline: "This cannot be read as a CSR", detail: `${first.findings[0]?.message}.` };
  const problems = countOf(withStatus("fail").flatMap(({ findings }) => findings).length, "problem");
  return {
    verdict,
    headline: source === "server" ? "The server refused this CSR" : "This CSR will be refused",
    detail: `${problems} to fix.`,
  };
}

export function Verdict({ verdict, headline, detail }: VerdictProps): VNode {
  return (
    <div class={`verdict ${ICONS[verdict]}`} role="status" data-verdict={verdict}>
      <Icon name={ICONS[verdict]} />
      <div>
        <strong>{headline}</strong>
        <p>{detail}</p>
      </div>
    </div>
  );
}
