import { expect, test } from "vitest";
import cases from "../data/cases.json";
import { folderWithCa, served } from "../support/fixture.js";
import { basic, configWith, SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";

const each = (make) => Object.fromEntries(cases.map((item, index) => [`case${index}`, make(item, `case${index}`)]));
const authentication = each(({ user = "tester", groups = [] }) => ({
  backend: "static",
  user,
  secret: { env: "SECRET" },
  groups,
}));
const authorities = each(({ validators, fixups }, name) => ({
  validators,
  fixups,
  authentication: name,
  preflight: "public",
}));
const server = await served(folderWithCa(), configWith(authorities, { authentication }), { env: { SECRET } });
const { page, input, verdict } = await openPage(server.url);

const deferredIn = (report) =>
  report.results.filter(({ status }) => status === "deferred").map(({ validator }) => validator);

// An empty text area is no CSR at all, so that case has no report in the page.
test.each(cases.map((item, index) => ({ ...item, ra: `case${index}` })).filter(({ csr }) => csr !== ""))(
  "the browser's report on $id is the Worker's",
  async ({ ra, csr, csr_base64, user = "tester", validators }) => {
    const buffer = csr === undefined ? Buffer.from(csr_base64, "base64") : Buffer.from(csr);
    await input.fill("");
    await verdict("none");
    await page.selectOption("#authority", ra);
    await page.setInputFiles("input[type=file]", { name: "request", mimeType: "application/octet-stream", buffer });
    await page.getByText("Report as JSON").dispatchEvent("click");
    const inBrowser = JSON.parse(await page.locator("details pre", { hasText: '"verdict"' }).textContent());
    const { json: inWorker } = await server.check(buffer, { ra, auth: basic(user) });

    const deferred = deferredIn(inBrowser);
    const mayDefer = Object.keys(validators).filter(
      (name) => /^(source_cidrs|server_group)$/.test(name) || /\{(user|group)\}/.test(JSON.stringify(validators[name])),
    );
    expect(mayDefer).toEqual(expect.arrayContaining(deferred));
    // The Worker fills the caller's values into a fix, and the page does not know them.
    const shared = (result) =>
      mayDefer.includes(result.validator)
        ? { ...result, findings: result.findings.map(({ fix, ...rest }) => rest) }
        : result;
    const decided = ({ results, warnings }) => [
      results.filter(({ validator }) => !deferred.includes(validator)).map(shared),
      warnings,
    ];
    expect(decided(inBrowser)).toEqual(decided(inWorker));
    expect(inBrowser.verdict).toBe(deferred.length > 0 ? "incomplete" : inWorker.verdict);
  },
);
