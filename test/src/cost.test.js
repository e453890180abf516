// Costly pairs of a policy and a CSR get the right verdict, or a refusal that names the limit. The benchmark times them.
import { expect, test } from "vitest";
import { escapedJson } from "../../src/base/index.ts";
import { COSTLY } from "../support/costly.js";
import { check, faultsOf } from "../support/engine.js";

test.each(Object.entries(COSTLY))("%s", async (_, make) => {
  const { csr, validators, caller, expected } = await make(1);
  expect([...new Set(faultsOf((await check(csr, validators, { caller })).report))]).toEqual(expected);
});

test("a report is bounded, however many findings and however long their values", async () => {
  const mine = () => Array(5000).fill({ code: "a", message: "m".repeat(9000), value: "v".repeat(9000) });
  const context = { custom: { mine }, caller: { username: "a", groups: [] }, connection: {} };
  const { findings } = (await check({ cn: "a" }, { mine: {} }, context)).report.results[3];
  expect([findings.length, findings[0].value.length, findings[0].message.length, findings[1000]]).toEqual([
    1001,
    2049,
    2049,
    { code: "more_findings", message: "4,000 further findings did not fit in this report" },
  ]);
});

test("JSON for a log or a terminal has no character that could drive one", () => {
  expect(escapedJson(["\x1b\x7f\x9b\u202e\u2028"])).toBe('["\\u001b\\u007f\\u009b\\u202e\\u2028"]');
});
