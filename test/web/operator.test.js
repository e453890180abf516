import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { folderWithCa } from "../support/fixture.js";
import { copying } from "../support/fleet.js";
import { allowing, SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";

const scratch = folderWithCa();
const ops = { backend: "static", user: "ops", secret: SECRET, groups: ["admins"], users: { web: { secret: SECRET } } };
const server = await serving(scratch, servingConfig({ preflight: "public" }, {}, { authentication: { ops } }));
const stolen = scratch.request("stolen", { subject: "/CN=stolen.example.com" });
const serials = [serialOf((await server.sign(stolen)).text), serialOf((await server.sign(stolen)).text)];
await server.sign(scratch.request("bad", { subject: "/CN=<img src=x>\u202e.example.org" }));
const database = new DatabaseSync(scratch.path(".kedge/ledger.sqlite"), { timeout: 5000 });
database.exec(copying("issued", 60, { decided: "now - i * 600000", expires: "now + 80000000 - i" }));
database.exec(
  copying("issued", 2, {
    decided: "now - 80000000",
    expires: "now + i * 3600000",
    name: "'late' || i || '.example.com'",
  }),
);
database.exec(
  copying("issued", 2500, {
    decided: "now - 3 * 86400000",
    expires: "now - 2 * 86400000 - i",
    name: "'old' || i || '.example.com'",
  }),
);
database.close();

async function asOperator(options) {
  const opened = await openPage(`${server.url}/?view=ledger`, options);
  const { page, enter, press } = opened;
  await enter("ops", SECRET);
  await page.getByText("25 certificates found so far").waitFor();
  await page.locator(".tile").first().waitFor();
  const search = async (label, text, summary) => {
    await page.getByLabel(label, { exact: true }).fill(text);
    await press("Search");
    await page.getByText(summary).waitFor();
  };
  return { ...opened, search, dialog: page.getByRole("dialog") };
}

test("only admin_groups is offered the ledger, and its code is fetched only then", async () => {
  const { page, enter, press, requests, input } = await openPage(`${server.url}/?view=ledger`);
  await enter("web", SECRET);
  await page.getByRole("alert").getByText("only for this authority's admin_groups").waitFor();
  expect(requests.filter((request) => /view-|operator-|overview/.test(request.url()))).toEqual([]);
  await input.fill(stolen);
  await press("Sign out");
  await enter("ops", SECRET);
  await page.getByText("Issued and refused", { exact: true }).waitFor();
  await press("Check a CSR");
  expect([await input.inputValue(), await input.isVisible()]).toEqual([stolen, true]);
});

test("at a glance: the counts, the chart, the reasons, late names and the CA's expiry", async () => {
  const { page, focused, press, dialog } = await asOperator();
  await focused().toBe("The ledger");
  const tiles = () => page.locator(".tile strong").allInnerTexts();
  expect(await tiles()).toEqual(["64", "1", "2", "30 days"]);
  await page.getByLabel("Period").selectOption("168");
  await expect.poll(tiles, { timeout: 30_000 }).toEqual(["2,564", "1", "2", "30 days"]);
  const heights = await page
    .locator(".chart rect.issued")
    .evaluateAll((bars) => bars.map((bar) => bar.height.baseVal.value));
  expect([heights.length, heights.reduce((sum, height) => sum + height), heights.indexOf(2500)]).toEqual([
    28, 2564, 15,
  ]);
  expect(await page.locator(".ranking").innerText()).toContain("name_not_allowed");
  await press("late1.example.com");
  await dialog.getByText("Valid", { exact: true }).waitFor();
  await page.keyboard.press("Escape");
  await focused().toBe("late1.example.com");
});

test("a search goes on through pages, and says when it has not looked at everything", async () => {
  const { page, search, press } = await asOperator();
  await search("Name", "host%", "25 certificates found so far.");
  await press("Look further");
  await page.getByText("50 certificates found so far.").waitFor();
  await search("Name", "old2499.%", "1 certificate found.");
  expect(await page.locator(".search tbody").innerText()).toContain("Expired");
  await search("Name", "none.example.com", "Nothing found.");
});

test.each([1280, 320])("a refusal opens with its report as text, and axe finds nothing at %i px", async (width) => {
  const { page, search, audit, dialog, press } = await asOperator({ viewport: { width, height: 800 } });
  await audit();
  await press("late2.example.com");
  await press("Revoke…");
  await dialog.getByText("It cannot be undone").waitFor();
  await audit();
  await press("Close");
  await page.getByLabel("Show").selectOption("refused");
  await search("Caller", "ops", "1 refusal found.");
  await page.locator(".search tbody button").click();
  await dialog.getByText("<img src=x>\\u{202e}.example.org matches no allowed name").waitFor();
  expect([await page.locator("main img").count(), (await page.locator("main").innerText()).includes("\u202e")]).toEqual(
    [0, false],
  );
  await audit();
});

test("revoking shows what would go, asks, and is then in the CRL", async () => {
  const { page, search, press, dialog, focused } = await asOperator();
  const listed = async () => {
    const text = scratch
      .openssl("crl", "-in", scratch.write("crl.pem", (await server.call("/v1/crl/local?format=pem")).text), "-text")
      .toLowerCase();
    return serials.filter((serial) => text.includes(serial));
  };
  await search("Serial", serials[0], "1 certificate found.");
  await press("stolen.example.com");
  await dialog.getByLabel("Reason").selectOption("keyCompromise");
  await press("Revoke…");
  await dialog.getByText("This revokes 2 certificates, and the key is never signed again").waitFor();
  await focused().toBe("Cancel");
  await page.keyboard.press("Enter");
  await focused().toBe("Revoke…");
  expect(await listed()).toEqual([]);
  await press("Revoke…");
  await press("Revoke 2 certificates");
  await dialog.getByText("by ops: keyCompromise").waitFor();
  await dialog.getByText("Revoked 2 certificates, and blocked the key").waitFor();
  expect(await listed()).toEqual(serials);
  await press("Close");
  await page.locator(".search tbody").getByText("Revoked").waitFor();
});

test("a revocation whose reply is lost is not shown as undone, and cannot be cancelled once sent", async () => {
  const { page, press, dialog, focused } = await asOperator();
  await press("late1.example.com");
  await press("Revoke…");
  await dialog.getByText("It cannot be undone").waitFor();
  const seen = Promise.withResolvers();
  await page.route("**/v1/revoke/*", async (route) => {
    await route.fetch();
    await seen.promise;
    await route.abort();
  });
  await press("Revoke 1 certificate");
  await dialog.getByText("It can no longer be cancelled").waitFor();
  expect(await dialog.getByRole("button").allInnerTexts()).toEqual(["Close"]);
  seen.resolve();
  await dialog.getByText("It may have been revoked even so").waitFor();
  await dialog.getByText("by ops: unspecified").waitFor();
  await page.locator(".unrenewed").getByText("late1").waitFor({ state: "detached" });
  await press("Close");
  await focused().toBe("The ledger");
});

test("the page takes up a policy that has changed, once the server refuses", async () => {
  const { page, paste, enter } = await openPage(server.url);
  await paste(scratch.request("a"), "pass");
  await server.reload(servingConfig({ ...allowing("%.example.org"), preflight: "public" }));
  await enter("ops", SECRET);
  await page.getByText("DNS names must match %.example.org.").waitFor();
  await paste(scratch.request("b", { subject: "/CN=b.example.org" }), "pass");
});
