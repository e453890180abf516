import AxeBuilder from "@axe-core/playwright";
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
  const response = await page.goto(url, { waitUntil: "commit" });
  await page.locator("[role=alert], [data-verdict]:not(:has-text('Loading'))").first().waitFor();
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
    async download(name, encoding = "utf8") {
      const [download] = await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name }).click()]);
      return Buffer.concat(await (await download.createReadStream()).toArray()).toString(encoding);
    },
    focused: () =>
      expect.poll(() => page.evaluate(() => document.activeElement.id || document.activeElement.textContent), {
        timeout: 30_000,
      }),
    /** Nothing overflows, and axe finds no violation, in light or in dark. */
    async audit() {
      for (const colorScheme of ["light", "dark"]) {
        await page.emulateMedia({ colorScheme });
        const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
        expect(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${colorScheme} ${id}: ${html}`))).toEqual(
          [],
        );
      }
      expect([errors, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([
        [],
        page.viewportSize().width,
      ]);
    },
  };
}
