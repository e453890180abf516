import { useLayoutEffect, useState } from "preact/hooks";
import { type Suggestion, suggestCsr } from "../../src/analysis/advice/index.ts";
import { sha256Hex } from "../../src/base/index.ts";
import type { DetailedCheckResult } from "../../src/policy/index.ts";
import type { LoadedPolicy } from "./use-policy.ts";

export interface Checked extends DetailedCheckResult {
  /** `text` and `loaded` are the CSR and the policy that were checked. The user may have edited the text since then. */
  readonly text: string;
  readonly loaded: LoadedPolicy;
  readonly fingerprint: string | undefined;
  readonly suggestion: Suggestion | undefined;
}

async function checkText(text: string, loaded: LoadedPolicy): Promise<Checked> {
  const { policy, published, caller } = loaded;
  const inspection = await policy.check(text, { issuer: published.issuer, caller });
  const { csr, report } = inspection;
  const suggestion =
    csr && report.verdict === "fail" ? await suggestCsr(policy, csr, published.issuer, caller) : undefined;
  return { ...inspection, text, loaded, fingerprint: csr && (await sha256Hex(csr.publicKey.der)), suggestion };
}

/** Checks the CSR on every change. The previous result stays on screen until the next is ready. */
export function useCheck(text: string, loaded: LoadedPolicy | undefined): Checked | undefined {
  const [checked, setChecked] = useState<Checked>();
  const isEmpty = text.trim() === "";

  // A layout effect starts before the next paint, which saves a frame.
  useLayoutEffect(() => {
    let isCurrent = true;
    if (isEmpty || !loaded) setChecked(undefined);
    else void checkText(text, loaded).then((result) => isCurrent && setChecked(result));
    return () => {
      isCurrent = false;
    };
  }, [text, loaded]);

  return !isEmpty && checked?.loaded === loaded ? checked : undefined;
}
