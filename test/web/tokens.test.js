import { expect, test } from "vitest";
import { emptyFolder, folderWithCa } from "../support/fixture.js";
import { kedge, SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";

const server = await serving(folderWithCa(), servingConfig({ enrolment_tokens: { groups: ["admins"] }, renewal: {} }));

test("an operator makes a token that enrols a host, cancels another, and sees how each certificate was got", async () => {
  const { page, enter, press, audit } = await openPage(`${server.url}/?view=ledger`);
  await enter("ops", SECRET);
  const make = async (names, unused) => {
    await page.getByLabel("Names for the host").fill(names);
    await press("Make a token");
    await page.getByText(`Unused tokens: ${unused}.`).waitFor();
    return /KEDGE_TOKEN=(\S+)/.exec(await page.getByLabel("The command to run on the host").innerText())[1];
  };
  await page.getByLabel("Names for the host").fill("<b>.example.org");
  await press("Make a token");
  await page.getByRole("alert").getByText("<b>.example.org").waitFor();
  const [used, cancelled] = [await make("db.example.com", 1), await make("a.example.com b.example.com", 2)];
  await audit();
  await press("Cancel the token for a.example.com and b.example.com");
  await page.getByText("Unused tokens: 1.").waitFor();
  expect(await page.getByLabel("The command to run on the host").count()).toBe(0);

  const host = emptyFolder();
  const enrol = (KEDGE_TOKEN) =>
    kedge(host, ["enrol", "--key", "host.key", "--cert", "host.crt"], { env: { KEDGE_TOKEN } });
  expect([(await enrol(cancelled)).stderr, (await enrol(used)).status]).toEqual([
    expect.stringContaining("cancelled"),
    0,
  ]);
  const first = serialOf(host.read("host.crt"));
  await kedge(host, ["renew", "--cert", "host.crt"]);
  await press("Refresh");
  await page.getByText("Unused tokens: 0.").waitFor();
  await page.getByText("2 certificates found").waitFor();
  const factsOf = async (row) => {
    await page.locator(".search").getByRole("button", { name: "db.example.com" }).nth(row).click();
    const facts = await page.getByRole("dialog").locator("dl").innerText();
    await press("Close");
    return facts;
  };
  expect([await factsOf(0), await factsOf(1)]).toEqual([
    expect.stringMatching(new RegExp(`Renewed from\\s+${first}`)),
    expect.stringContaining("An enrolment token"),
  ]);
});
