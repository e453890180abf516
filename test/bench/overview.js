// The operator's view on a ledger of 150,000 rows, under `kedge dev`.
import { launchBrowser } from "../support/browser.js";
import { copying } from "../support/fleet.js";
import { basic, configWith, SECRET, serve, withLocalLedger } from "../support/kedge.js";
import { benchCsr, policy } from "./fixtures.js";
import { median } from "./load.js";

const DAY = 86_400_000;
const [ISSUED, REFUSED] = [135_000, 15_000];
const over = (count, milliseconds) => `now - i * ${milliseconds} / ${count}`;
const FLEETS = {
  "30 days of 3,000 hosts that renew": {
    decided: over(ISSUED, 30 * DAY),
    expires: `${over(ISSUED, 30 * DAY)} + ${DAY}`,
    name: "'host' || (i % 3000) || '.example.com'",
  },
  "every name another, and about to expire": { decided: `now - ${DAY}`, expires: `now + 3600000 - i * 40` },
};

async function timed(work) {
  const times = [];
  while (times.length < 5) {
    const start = performance.now();
    await work();
    times.push(performance.now() - start);
  }
  return median(times);
}

async function measure(scratch, browser, fleet) {
  scratch.run("rm", ["-rf", ".kedge"]);
  let server = await serve(scratch, configWith({ default: { ...policy(), admin_groups: ["admins"] } }));
  for (const csr of [benchCsr(scratch, "P-256"), scratch.request("bad", { subject: "/CN=a.example.org" })])
    await server.sign(csr);
  await server.stop();
  withLocalLedger(scratch, (database) => {
    database.exec(copying("issued", ISSUED - 1, fleet));
    database.exec(copying("refused", REFUSED - 1, { decided: over(REFUSED, 30 * DAY) }));
  });
  server = await serve(scratch);
  try {
    const route_ms = await timed(async () => {
      const { status, text } = await server.call("/v1/overview/default?hours=720", { headers: basic() });
      if (status !== 200) throw new Error(text);
    });
    const page = await browser.newPage();
    await page.goto(server.url);
    await page.getByLabel("User").fill("ops");
    await page.getByLabel("Secret").fill(SECRET);
    await page.keyboard.press("Enter");
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    const view_ms = await timed(async () => {
      await press("Check a CSR");
      await press("Ledger");
      await page.waitForFunction(() => document.querySelector(".chart") && document.querySelector(".search tbody"));
    });
    return { route_ms, view_ms };
  } finally {
    await server.stop();
  }
}

export async function overview(scratch) {
  const browser = await launchBrowser();
  const results = {};
  try {
    for (const [name, fleet] of Object.entries(FLEETS)) results[name] = await measure(scratch, browser, fleet);
    return { operator_view: results };
  } finally {
    await browser.close();
  }
}
