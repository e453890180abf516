import { expect } from "vitest";
import { launchBrowser } from "./browser.js";
import { atEnd } from "./fixture.js";

const browser = await launchBrowser();
atEnd(() => browser.close());

/** The page in a context of its own, with what it requests and any error that it raises on record. */
export async function openPage(url, options = {}) {
  const context = await browser.newContext({ permissions: ["clipboard-read", "clipboard-write"], ...options });
  const page = await context.newPage();
  const requests = [];
  const errors = [];
  page.on("request", (request) => requests.push(request));
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()));
  const response = await page.goto(url, { waitUntil: "networkidle" });
  const input = page.getByLabel("Certificate request (CSR)");
  const status = page.getByRole("status");
  const verdict = async (expected) => {
    await expect.poll(() => status.getAttribute("data-verdict"), { timeout: 30_000 }).toBe(expected);
    expect(errors).toEqual([]);
  };
  return {
    page,
    context,
    response,
    requests,
    input,
    status,
    verdict,
    press: (name) => page.getByRole("button", { name, exact: true }).click(),
    async paste(text, expected) {
      await input.fill("");
      await verdict("none");
      await input.fill(text);
      await verdict(expected);
    },
    async enter(user, secret) {
      await page.getByLabel("User").fill(user);
      await page.getByLabel("Secret").fill(secret);
      await page.getByLabel("Secret").press("Enter");
    },
    async download(name) {
      const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
      return Buffer.concat(await (await download.createReadStream()).toArray()).toString();
    },
  };
}
