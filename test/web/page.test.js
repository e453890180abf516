import { createPrivateKey, X509Certificate } from "node:crypto";
import { join } from "node:path";
import { expect, test } from "vitest";
import * as der from "../support/der.js";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, launch, SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";
import { ROOT } from "../support/scratch.js";

const scratch = folderWithCa();
scratch.ca("online", { parent: "ca" });
const hosts = {
  ...allowing("%.example.com", "{user}.example.net").validators,
  ext_key_usage: { allowed_usage: ["serverAuth"] },
};
const open = (validators, more) => ({
  validators,
  preflight: "public",
  fixups: { enforce_alternative_names_present: {} },
  ...more,
});
const authorities = {
  default: open(hosts, { signing_ca: "online" }),
  office: open({ ...hosts, source_cidrs: { cidrs: ["10.0.0.0/8"] } }),
  closed: { validators: hosts },
  acme: open(hosts, { acme: { secret: crypto.randomUUID() } }),
  uris: open({
    whitelist_names: {
      names: ["%.example.com", "https://example.com/a'$b#c", "o'neil@example.com"],
      allow_cn_id: true,
      allow_dns_id: true,
      allow_uri_id: true,
      allow_email_id: true,
    },
  }),
  custom: open({ name_count: { most: 1 }, reserved_prefix: { prefix: "a", group: "b" } }),
};
const rest = {
  signing_ca: { online: { cert_path: "online.crt", key_path: "online.key" } },
  plugins: [join(ROOT, "docs/examples/validators.ts")],
};
const server = await served(scratch, configWith(authorities, rest));
const good = scratch.request("good", { extra: ["-addext", "nsComment=hello"] });
const bad = scratch.request("bad", { san: "DNS:api.example.com,DNS:db.example.org" });
const visit = (ra = "default", options = {}) => openPage(`${server.url}/?ra=${ra}`, options);
const statuses = (page) =>
  page
    .locator("[data-validator]")
    .evaluateAll((rows) => rows.map(({ dataset }) => `${dataset.validator} ${dataset.status}`));

test("from a paste to a certificate and chain that OpenSSL verifies, with nothing stored", async () => {
  const { page, context, paste, enter, verdict, download, press, requests } = await visit();
  await paste(`Ticket 4711, for your eyes only\n${good}`, "pass");
  const row = (name) => page.getByRole("row", { name }).innerText();
  expect(await row(/^Names/)).toMatch(/None\s+DNS: api.example.com added/);
  expect(await row(/^Extensions/)).toContain("2.16.840.1.113730.1.13 dropped");
  expect(await row(/^Validity/)).toContain("24 hours");
  await enter("ops", SECRET);
  const chain = await download("Download certificate and chain");
  await verdict("pass");
  expect(scratch.verify(chain)).toContain("OK");
  expect(chain).toBe((await download("Leaf only")) + scratch.read("online.crt"));
  const { serialNumber, validToDate } = new X509Certificate(chain);
  expect(await page.locator(".issued dd").allInnerTexts()).toEqual([
    serialNumber.toLowerCase(),
    `${validToDate.toISOString().slice(0, 16).replace("T", " ")} UTC`,
  ]);
  expect(await page.getByText("PKCS#12").count()).toBe(0);
  await press("Copy");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(chain);
  expect(requests.filter((request) => request.method() === "POST").map((request) => request.postData())).toEqual([
    good,
  ]);
  expect([await context.storageState(), await page.evaluate(() => sessionStorage.length)]).toEqual([
    { cookies: [], origins: [] },
    0,
  ]);
});

test.each(["ec-p256", "ed25519", "rsa-2048"])(
  "from a %s key made in the page to a certificate that matches it",
  async (kind) => {
    const { page, press, verdict, enter, download, requests } = await visit();
    await press("Make a key and CSR");
    await page.getByLabel("Names").fill("www.example.com, shop.example.com");
    await page.getByLabel("Key type").selectOption(kind);
    await press("Generate");
    await verdict("pass");
    const key = await download("Download key");
    await enter("ops", SECRET);
    const certificate = new X509Certificate(await download("Download certificate"));
    expect([certificate.checkPrivateKey(createPrivateKey(key)), certificate.subjectAltName]).toEqual([
      true,
      "DNS:www.example.com, DNS:shop.example.com",
    ]);
    expect(requests.map((request) => request.postData()).filter(Boolean)).toEqual([
      expect.stringMatching(/^-----BEGIN CERTIFICATE REQUEST-----\n[^-]+-----END CERTIFICATE REQUEST-----\n$/),
    ]);
  },
);

test("the first load is from one origin, and then checking sends nothing and works offline", async () => {
  const { context, page, paste, requests, response } = await visit();
  expect(response.headers()["content-security-policy"]).toMatch(
    /^default-src 'none'; script-src 'self';(?!.*unsafe).*frame-ancestors 'none'/,
  );
  expect(requests.filter((request) => !request.url().startsWith(server.url))).toEqual([]);
  const loaded = requests.length;
  await paste(good, "pass");
  await context.setOffline(true);
  await paste(bad, "fail");
  expect((await statuses(page))[0]).toBe("whitelist_names fail");
  expect(await page.getByRole("row", { name: /^Names/ }).innerText()).toContain("db.example.org refused");
  expect(requests).toHaveLength(loaded);
});

test("markup and bidirectional controls in a subject stay visible text, in the tree too", async () => {
  const { page, paste } = await visit();
  const password = der.attribute("1.2.840.113549.1.9.7", der.tlv(0x0c, der.utf8("open sesame")));
  await paste(der.pem(await der.request({ cn: "<img src=x onerror=alert(1)>\u202e", attributes: [password] })), "fail");
  await page.getByText("ASN.1 tree").click();
  await page.getByText("Report as JSON").click();
  await page.getByText('UTF8String "<img src=x onerror=alert(1)>\\u{202e}"').waitFor();
  expect(await page.locator("main img").count()).toBe(0);
  expect(await page.locator("main").innerText()).not.toMatch(/\u202e|sesame/);
});

test("a private key beside a valid CSR is warned about, cannot be sent, and can be removed", async () => {
  const { page, paste, press, verdict, input, requests } = await visit();
  const loaded = requests.length;
  await paste(scratch.read("good.key") + good, "fail");
  await page.getByText("There is a private key in this text").waitFor();
  expect(await page.getByRole("button", { name: "Submit" }).count()).toBe(0);
  await press("Remove the key");
  await verdict("pass");
  expect([await input.inputValue(), requests.length]).toEqual([good, loaded]);
});

test("what only the server can check is shown as such, and its refusal lands in the same checklist", async () => {
  const { page, paste, enter, verdict } = await visit("office");
  await paste(scratch.request("own", { subject: "/CN=ops.example.net" }), "incomplete");
  expect((await statuses(page)).slice(0, 2)).toEqual(["whitelist_names deferred", "source_cidrs deferred"]);
  await enter("ops", SECRET);
  await verdict("fail");
  expect(await statuses(page)).toEqual(expect.arrayContaining(["source_cidrs fail", "whitelist_names pass"]));
});

test("a wrong secret and an outage keep what was typed", async () => {
  const { page, context, paste, enter, input, press, download } = await visit();
  await paste(good, "pass");
  await enter("ops", "wrong");
  await page.getByRole("alert").getByText("The user or secret is wrong").waitFor();
  await context.setOffline(true);
  await enter("ops", SECRET);
  await page.getByRole("alert").getByText("could not be reached").waitFor();
  expect([await input.inputValue(), await page.getByLabel("Secret").inputValue()]).toEqual([good, SECRET]);
  await context.setOffline(false);
  await press("Submit");
  expect(await download("Download certificate")).toContain("BEGIN CERTIFICATE");
});

test("an authority that is not public asks for credentials first, and the CSR survives the switch", async () => {
  const { page, paste, enter, verdict, status } = await visit();
  await paste(good, "pass");
  await page.getByLabel("Authority", { exact: true }).selectOption("closed");
  await verdict("none");
  expect(await status.innerText()).toContain("Sign in");
  await enter("ops", SECRET);
  await verdict("pass");
});

test("the suggested command is quoted rightly, and makes a CSR that is signed", async () => {
  const { page, paste } = await visit("uris");
  const organisation = 'O\'Neil "$(touch x)" a/b+c\\ Å';
  const san = ["dns:db.example.org", "uri:https://example.com/a'$b#c", "email:o'neil@example.com"];
  await paste(
    der.pem(await der.request({ subject: der.name(["O", organisation], ["CN", "a.example.com"]), san })),
    "fail",
  );
  await page.getByText("It leaves out the name db.example.org.").waitFor();
  await launch("sh", ["-ec", await page.getByLabel("OpenSSL command").innerText()], { cwd: scratch.folder }).finished;
  const certificate = new X509Certificate((await server.sign(scratch.read("fixed.csr"), { ra: "uris" })).text);
  expect(certificate.toLegacyObject().subject.O).toBe(organisation);
  expect(der.latin1(certificate.raw)).toMatch(/https:\/\/example.com\/a'\$b#c..o'neil@example.com/s);
});

test("a dropped DER envelope, an opened UTF-16 file and the samples are all checked, and no sample can be submitted", async () => {
  const { page, verdict, press, paste, input, status } = await visit();
  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([Uint8Array.from(bytes)], "a.req"));
      return transfer;
    },
    [...der.cmc(der.unarmor(good))],
  );
  await page.dispatchEvent("textarea", "drop", { dataTransfer });
  await verdict("pass");
  await page.setInputFiles("input[type=file]", {
    name: "a.csr",
    mimeType: "text/plain",
    buffer: Buffer.from(`\ufeff${bad}`, "utf16le"),
  });
  await verdict("fail");
  for (const [sample, expected] of [
    ["One that fits", "pass"],
    ["One that asks too much", "fail"],
    ["One that fits", "pass"],
    ["A weak key", "fail"],
    ["One that fits", "pass"],
  ]) {
    await press(sample);
    await verdict(expected);
  }
  const submits = () => page.getByRole("button", { name: "Submit" }).count();
  await paste(`Pasted again\n${await input.inputValue()}`, "pass");
  expect([await status.innerText(), await submits()]).toEqual([expect.stringContaining("Nobody has its key"), 0]);
  await paste(good, "pass");
  expect(await submits()).toBe(1);
});

test("a custom validator that needs only the CSR runs in the page, and a plain function is deferred", async () => {
  const { page, paste } = await visit("custom");
  await page.getByText("A certificate may have up to 1 names.").waitFor();
  await paste(bad, "fail");
  expect((await statuses(page)).slice(0, 2)).toEqual(["name_count fail", "reserved_prefix deferred"]);
  expect((await page.locator(".check .title").allInnerTexts()).slice(0, 3)).toEqual([
    "Number of SANs",
    "Custom check",
    "Format",
  ]);
});

test("over plain HTTP it says that WebCrypto is missing", async () => {
  const { page } = await openPage(server.url.replace("127.0.0.1", "insecure.test"), { permissions: [] });
  expect(await page.getByRole("alert").innerText()).toContain("WebCrypto only over HTTPS");
});

test("the keyboard alone gets from the CSR to the download", async () => {
  const { page, input, verdict, focused } = await visit();
  await input.focus();
  await page.keyboard.insertText(good);
  await verdict("pass");
  const user = page.getByLabel("User");
  for (let tabs = 0; tabs < 12 && !(await user.evaluate((field) => field === document.activeElement)); tabs++)
    await page.keyboard.press("Tab");
  await page.keyboard.type("ops");
  await page.keyboard.press("Tab");
  await page.keyboard.type(`${SECRET}\n`);
  await focused().toBe("Download certificate and chain");
});

test.each([1280, 320])("axe finds no violation in any state at %i px, and nothing overflows", async (width) => {
  const { page, paste, press, enter, verdict, audit } = await visit("default", { viewport: { width, height: 800 } });
  await press("Make a key and CSR");
  await page.getByLabel("Names").waitFor();
  await audit();
  await paste(scratch.read("good.key"), "fail");
  await audit();
  await paste(bad, "fail");
  await page.getByText("ASN.1 tree").click();
  await audit();
  await paste(
    scratch.request("own", { subject: "/CN=ops.example.net", extra: ["-addext", "nsComment=hello"] }),
    "incomplete",
  );
  await audit();
  await enter("ops", SECRET);
  await verdict("pass");
  await audit();
});

test("it gives a user the ACME binding, with configuration for each client", async () => {
  const { page, audit } = await visit("acme");
  const card = page.locator(".acme");
  await card.locator("summary").click();
  await card.getByLabel("User").fill("ops");
  await card.getByLabel("Secret").fill(SECRET);
  await card.getByRole("button", { name: "Get my binding" }).click();
  await card.getByText("caddy", { exact: true }).click();
  const { kid, hmac_key } = (await server.call("/v1/eab/acme", { method: "POST", headers: basic() })).json;
  expect(await card.getByLabel("Configuration for caddy").textContent()).toMatch(
    new RegExp(`api.example.com.*eab ${kid} ${hmac_key}`, "s"),
  );
  await audit();
});
