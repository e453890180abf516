// The real page in each browser, beside the real Worker. Puppeteer can drive the Firefox that a system installs.
import puppeteer from "puppeteer-core";
import { afterAll, beforeAll, describe, expect, inject, test } from "vitest";
import sharedCases from "../data/cases.json";
import { CHROMIUM, FIREFOX, LAUNCH_OPTIONS } from "../support/browser.js";
import { folderWithCa, served } from "../support/fixture.js";
import { basic, configWith, SECRET } from "../support/kedge.js";
import { KEY_OPTIONS } from "../support/scratch.js";

const scratch = folderWithCa();
// Providers of WebCrypto differ most in the keys and signatures that they take.
const ofEachKey = Object.keys(KEY_OPTIONS).map((key) => [key, scratch.request("a", { key })]);
const cases = [
  // An empty text area is no CSR at all, so that case has no report in the page.
  ...sharedCases.filter(({ csr }) => csr !== ""),
  ...[...ofEachKey, ...Object.entries(inject("requests"))].map(([id, csr]) => ({
    id,
    csr,
    validators: { weak_keys: {} },
  })),
].map((item, index) => ({ user: "tester", groups: [], ...item, ra: `case${index}` }));

const byCase = (make) => Object.fromEntries(cases.map((item) => [item.ra, make(item)]));
const server = await served(
  scratch,
  configWith(
    byCase(({ validators, fixups, ra }) => ({ validators, fixups, authentication: ra })),
    { authentication: byCase(({ user, groups }) => ({ backend: "static", user, groups, secret: SECRET })) },
  ),
);

/** Runs in the page: chooses the authority, signs in, opens the file, and reads the report. */
async function reportInPage(ra, user, secret, bytes) {
  const found = async (selector, text = "") => {
    for (;;) {
      const element = [...document.querySelectorAll(selector)].find(({ textContent }) => textContent.includes(text));
      if (element) return element;
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
  };
  const set = async (selector, values, event) => {
    Object.assign(await found(selector), values).dispatchEvent(new Event(event));
    await new Promise((resolve) => setTimeout(resolve));
  };
  await set("textarea", { value: "" }, "input");
  await set("#authority", { value: ra }, "change");
  await found("h2", `Sign in to ${ra}`);
  await set(".sign-in [type=text]", { value: user }, "input");
  await set(".sign-in [type=password]", { value: secret }, "input");
  (await found(".sign-in button")).click();
  await found("[data-verdict]", "Waiting for a CSR");
  const transfer = new DataTransfer();
  transfer.items.add(new File([Uint8Array.from(bytes)], "request"));
  await set("[type=file]", { files: transfer.files }, "change");
  (await found("summary", "Report as JSON")).click();
  return (await found("details pre", '"verdict"')).textContent;
}

const BROWSERS = {
  Chromium: CHROMIUM && { ...LAUNCH_OPTIONS, args: [...LAUNCH_OPTIONS.args, "--no-sandbox"] },
  // It may look up no host, so it reaches nothing but the server's own address.
  Firefox: FIREFOX && {
    browser: "firefox",
    executablePath: FIREFOX,
    extraPrefsFirefox: { "network.dns.disabled": true, "network.proxy.type": 0 },
  },
};

for (const [name, options] of Object.entries(BROWSERS)) {
  describe.skipIf(!options)(name, () => {
    let browser;
    let page;
    beforeAll(async () => {
      browser = await puppeteer.launch(options);
      page = await browser.newPage();
      await page.goto(server.url);
    });
    afterAll(() => browser?.close());

    test.each(cases)("gives the Worker's report on $id", async ({ ra, csr, csr_base64, user, validators }) => {
      const buffer = csr === undefined ? Buffer.from(csr_base64, "base64") : Buffer.from(csr);
      const inBrowser = JSON.parse(await page.evaluate(reportInPage, ra, user, SECRET, [...buffer]));
      const { json: inWorker } = await server.check(buffer, { ra, auth: basic(user) });
      const isServerOnly = ({ validator }) =>
        /^(?:source_cidrs|server_group)$/.test(validator) && validator in validators;
      const results = inWorker.results.map((result) =>
        isServerOnly(result) ? { ...result, status: "deferred", findings: [] } : result,
      );
      const verdict = results.some(({ status }) => status === "fail")
        ? "fail"
        : results.some(isServerOnly)
          ? "incomplete"
          : "pass";
      expect(inBrowser).toEqual({ ...inWorker, results, verdict });
    });
  });
}
