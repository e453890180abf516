import { hash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { expect, test } from "vitest";
import { emptyFolder, folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, kedge, launch } from "../support/kedge.js";
import { ROOT } from "../support/scratch.js";
import { findProgram } from "../support/system.js";

const STARTER = readFileSync(join(ROOT, "config.json"), "utf8");

test("the starter gets a CA and a secret of its own, and keeps them", async () => {
  const scratch = emptyFolder();
  const server = await served(scratch, STARTER);
  const files = ["ca.key", "KEDGE_OPS_SECRET"].map((name) => `.kedge/development/${name}`);
  const made = files.map((file) => scratch.read(file));
  expect(files.map((file) => statSync(scratch.path(file)).mode & 0o777)).toEqual([0o600, 0o600]);
  expect((await server.stop()).stdout).not.toContain(made[1]);
  await served(scratch);
  expect(files.map((file) => scratch.read(file))).toEqual(made);
});

// Users' state folders depend on these. A change here needs a migration, not a new expectation.
test("the ledger is migrated at start-up, by the migrations and into the file that every release shares", async () => {
  const scratch = emptyFolder();
  await (await served(scratch, STARTER)).stop();
  const database = new DatabaseSync(
    scratch.path(
      ".kedge/ledger/d1/miniflare-D1DatabaseObject/53bd2270056425acefbe6a81f3368b8a138ba1c477434d07cc85bbdc91fcec66.sqlite",
    ),
  );
  expect(database.prepare("SELECT name FROM d1_migrations").all()[0].name).toBe("0001_ledger.sql");
  database.close();
  expect(hash("sha256", scratch.read(".kedge/build/migrations/0001_ledger.sql"))).toBe(
    "15518440f9886e2cdda66e73427d8712109892162f76c36566aeeb62433fdbcf",
  );
  expect((await kedge(scratch, ["certs"])).stdout).toContain("Nothing in the ledger");
});

test("no secret is made up beside a real CA", async () => {
  const scratch = folderWithCa();
  scratch.write("config.json", STARTER);
  const env = { KEDGE_CA_CERT: scratch.read("ca.crt"), KEDGE_CA_KEY: scratch.read("ca.key") };
  expect(await kedge(scratch, ["dev", "--port", "0"], { env })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("KEDGE_OPS_SECRET is not set"),
  });
});

test("a change is reloaded, a broken one is reported, and a port in use is named", async () => {
  const scratch = folderWithCa();
  const csr = scratch.request("a");
  const server = await served(scratch, configWith({ default: allowing("%.example.org") }));
  expect((await server.sign(csr)).status).toBe(400);
  scratch.write("config.json", configWith({ default: allowing("%.example.com") }));
  await server.waitFor(/Reloaded/);
  expect((await server.sign(csr)).status).toBe(200);
  const { port } = new URL(server.url);
  expect(await kedge(scratch, ["dev", "--state", "second"], { env: { PORT: port } })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(`Port ${port} is in use`),
  });
  scratch.write("config.json", "{");
  await server.waitFor(/ends too early.*last good config/s);
  expect((await server.sign(csr)).status).toBe(200);
});

test("a missing CA file is named with its place in the config", async () => {
  const scratch = emptyFolder();
  scratch.write("config.json", configWith({ default: allowing() }));
  expect(await kedge(scratch, ["dev"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("signing_ca.local.cert_path: Cannot read the file ca.crt"),
  });
});

test.runIf(findProgram("curl")).each([
  ["%.example.com", /api\.example\.com.*Kedge Development CA/s],
  ["%.{group}.example.com", /api\.admins\.example\.com.*Kedge Development CA/s],
])("the commands that it prints get a certificate under %s", async (pattern, shown) => {
  const scratch = emptyFolder();
  const server = await served(scratch, STARTER.replace("%.example.com", pattern));
  const [commands] = await server.waitFor(/^ {2}openssl req.*-enddate$/ms);
  const { stdout } = await launch("sh", ["-ec", commands], { cwd: scratch.folder }).finished;
  expect(stdout).toMatch(shown);
  expect(scratch.verify(scratch.read("first.crt"), ".kedge/development/ca.crt")).toContain("OK");
});
