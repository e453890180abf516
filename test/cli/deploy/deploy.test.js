// Every run here is dry: nothing reaches Cloudflare.
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { COMPATIBILITY_DATE } from "../../../cli/dev/miniflare.ts";
import { atEnd, folderWithCa, served } from "../../support/fixture.js";
import { basic, kedge, launch, SECRET } from "../../support/kedge.js";
import { ROOT } from "../../support/scratch.js";
import { freePort } from "../../support/system.js";

/** The checkout's own config and wrangler.toml, in a folder where their output disturbs nothing. */
function checkout() {
  const scratch = folderWithCa();
  for (const name of ["config.json", "wrangler.toml"]) scratch.write(name, readFileSync(join(ROOT, name)));
  symlinkSync(join(ROOT, "dist"), scratch.path("dist"));
  return scratch;
}

const wrangler = (scratch, ...words) =>
  launch(process.execPath, [join(ROOT, "node_modules/wrangler/bin/wrangler.js"), ...words], { cwd: scratch.folder });
const production = (scratch) => ({
  KEDGE_CA_CERT: scratch.read("ca.crt"),
  KEDGE_CA_KEY: scratch.read("ca.key"),
  KEDGE_OPS_SECRET: SECRET,
  KEDGE_ACME_SECRET: crypto.randomUUID(),
});

test("`wrangler deploy --dry-run` needs no secret, and `wrangler dev` signs", async () => {
  const scratch = checkout();
  expect(scratch.read("wrangler.toml")).toContain(`compatibility_date = "${COMPATIBILITY_DATE}"`);
  expect(await wrangler(scratch, "deploy", "--dry-run").finished).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("env.LEDGER"),
  });
  const dev = wrangler(scratch, "dev", "--port", String(await freePort()), "--inspector-port", "0");
  atEnd(() => dev.stop());
  const [, url] = await dev.waitFor(/Ready on (http:\/\/127.0.0.1:\d+)/);
  const headers = basic("ops", scratch.read(".kedge/development/KEDGE_OPS_SECRET"));
  const reply = await fetch(`${url}/v1/sign/default`, { method: "POST", body: scratch.request("a"), headers });
  expect(scratch.verify(await reply.text(), ".kedge/development/ca.crt")).toContain("OK");
});

test("a dry run builds the Worker with its plugins, hands over the secrets unseen, and applies the migrations", async () => {
  const scratch = checkout();
  const config = { ...JSON.parse(scratch.read("config.json")), plugins: ["./mine.js"] };
  config.registration_authority.default.validators.mine = {};
  scratch.write("production.json", config);
  scratch.write("mine.js", 'export const mine = ({ csr }) => csr.commonNames[0] !== "FROM_THE_PLUGIN";');
  const { status, stdout, stderr } = await kedge(scratch, ["deploy", "--dry-run", "--config", "production.json"], {
    env: production(scratch),
  });
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/KEDGE_CA_KEY.*--dry-run: exiting now.*0001_ledger\.sql.*✅.*nothing was uploaded/s),
  ]);
  expect(scratch.read(".kedge/build/worker.js")).toContain("FROM_THE_PLUGIN");
  expect((stdout + stderr + scratch.read(".kedge/build/worker.js")).includes(SECRET)).toBe(false);
  expect((await kedge(scratch, ["deploy", "--dry-run", "--keep-secrets"])).status).toBe(0);
});

test("it refuses the development CA and secret, a missing secret, one over 5 KB, and a key that is not the CA's", async () => {
  const scratch = checkout();
  await (await served(scratch)).stop();
  const development = (name) => scratch.read(`.kedge/development/${name}`);
  for (const [change, message] of [
    [
      { KEDGE_CA_CERT: development("ca.crt"), KEDGE_CA_KEY: development("ca.key") },
      "signing_ca.main: is the development CA",
    ],
    [{ KEDGE_OPS_SECRET: development("KEDGE_OPS_SECRET") }, "is the development secret"],
    [
      { KEDGE_CA_CERT: "", KEDGE_CA_KEY: "" },
      "KEDGE_CA_CERT is not set. The development CA and secret are never deployed",
    ],
    [{ KEDGE_CA_CERT: scratch.read("ca.crt").padEnd(5121) }, "a Cloudflare secret holds 5 KB"],
    [{ KEDGE_CA_KEY: development("ca.key") }, "does not match"],
  ]) {
    expect(await kedge(scratch, ["deploy", "--dry-run"], { env: { ...production(scratch), ...change } })).toMatchObject(
      { status: 2, stdout: "", stderr: expect.stringContaining(message) },
    );
  }
});
