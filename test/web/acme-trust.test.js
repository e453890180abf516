import { expect, test } from "vitest";
import { folderWithCa } from "../support/fixture.js";
import { SECRET } from "../support/kedge.js";
import { openPage } from "../support/page.js";
import { serving, servingConfig } from "../support/serve.js";
import { freePort } from "../support/system.js";

test("under a path prefix, the page gives ACME clients the root of a server that issues its own certificate", async () => {
  const scratch = folderWithCa();
  const port = String(await freePort());
  const url = `https://127.0.0.1:${port}/pki`;
  const config = servingConfig({ acme: { secret: crypto.randomUUID() }, preflight: "public" });
  await serving(scratch, config, ["--port", port, "--tls-name", "127.0.0.1", "--public-url", url]);
  const { page, requests, download, audit } = await openPage(`${url}/`, { ignoreHTTPSErrors: true });
  const card = page.locator(".acme");
  await card.locator("summary").click();
  await card.getByLabel("User").fill("ops");
  await card.getByLabel("Secret").fill(SECRET);
  await card.getByRole("button", { name: "Get my binding" }).click();
  await card.getByText("certbot", { exact: true }).click();
  const snippet = expect.poll(() => card.getByLabel("Configuration for certbot").textContent(), { timeout: 30_000 });
  await snippet.toContain(`${scratch.read("ca.crt")}EOF\nREQUESTS_CA_BUNDLE=`);
  expect(await download("Download the root for Caddy")).toBe(scratch.read("ca.crt"));
  await audit();
  await card.getByLabel("Who issued").selectOption("other");
  await snippet.toMatch(/^# If the server's TLS certificate is from a private root.*\ncertbot certonly/);
  expect(requests.map((request) => request.url()).filter((each) => !each.startsWith(`${url}/`))).toEqual([]);
});
