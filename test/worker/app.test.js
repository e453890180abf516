// `kedge/worker` as it is deployed or mounted, where no CLI has checked anything first.
import "reflect-metadata";
import { readdirSync, readFileSync } from "node:fs";
import { BasicConstraintsExtension, X509CertificateGenerator } from "@peculiar/x509";
import { expect, test } from "vitest";
import { algorithmOf, makeKeys, privateKeyPem } from "../../src/keygen/index.ts";
import { warmUp } from "../../worker/warm-up.ts";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, kedge, SECRET } from "../support/kedge.js";
import { eventually } from "../support/system.js";
import { startWorker, workerConfig } from "../support/worker.js";

const scratch = folderWithCa();
const csr = scratch.request("a");
const GOOD = { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key") };
const CONFIG = workerConfig({ default: allowing("%.example.com") });

async function expiredCa() {
  const keys = await makeKeys(algorithmOf("ec-p256"));
  const validity = { notBefore: new Date("2020-01-01"), notAfter: new Date("2021-01-01") };
  const certificate = await X509CertificateGenerator.createSelfSigned({
    name: "CN=Old",
    keys,
    ...validity,
    extensions: [new BasicConstraintsExtension(true)],
  });
  return { CERT: certificate.toString("pem"), KEY: await privateKeyPem(keys) };
}

const FAULTS = [
  [
    "a wrong config",
    workerConfig({ default: { validators: { whitelist_name: {} } } }),
    GOOD,
    'Did you mean "whitelist_names"?',
  ],
  ["another CA's key", CONFIG, { ...GOOD, KEY: scratch.ca("other").key }, "the CA key does not match its certificate"],
  ["an expired CA", CONFIG, await expiredCa(), "expired on 2021-01-01"],
  ["a missing secret", CONFIG, { CERT: GOOD.CERT }, "KEY is not set"],
  [
    "an empty secret",
    workerConfig(
      { default: allowing() },
      { authentication: { ops: { backend: "static", user: "ops", secret: { env: "EMPTY" } } } },
    ),
    { ...GOOD, EMPTY: "" },
    "EMPTY is not set",
  ],
].map(([name, config, bindings, cause]) => ({ name, config, bindings, cause }));

test.each(FAULTS)("with $name a Worker answers 503", async ({ config, bindings, cause }) => {
  const worker = await startWorker(config, bindings);
  for (const reply of [await worker.sign(csr), await worker.get("/healthz")]) {
    expect([reply.status, await reply.text()]).toEqual([503, expect.stringContaining(cause)]);
  }
});

test.each(FAULTS)("with $name `kedge dev` stops", async ({ config, bindings, cause }) => {
  const { status, stderr } = await kedge(
    scratch,
    ["dev", "--port", "0", "--config", scratch.write("faulty.json", config)],
    { env: bindings },
  );
  expect([status, stderr]).toEqual([2, expect.stringContaining(cause)]);
});

test("the app can be mounted under a path of another Worker", async () => {
  const source = `import { Hono } from "hono";
    const validators = { never: () => false };
    export default new Hono().get("/", (c) => c.text("mine")).route("/ca", createApp({ config, validators }));`;
  const worker = await startWorker(
    workerConfig({ default: allowing("%.example.com"), closed: { validators: { never: {} } } }),
    GOOD,
    { source },
  );
  expect(await (await worker.get("/")).text()).toBe("mine");
  expect(scratch.verify(await (await worker.sign(csr, "/ca/v1/sign/default")).text())).toContain("OK");
  expect((await worker.sign(csr, "/ca/v1/sign/closed")).status).toBe(400);
  const [, script] = /src="([^"]+)"/.exec(await (await worker.get("/ca")).text());
  expect(await (await worker.get("/ca/?ra=closed")).text()).toContain(`src="${script}"`);
  expect([script, (await worker.get(script)).status]).toEqual([expect.stringMatching(/^\/ca\/assets\/main-/), 200]);
});

test("the start-up request goes all the way through the validators", async () => {
  expect((await warmUp()).verdict).toBe("pass");
});

test("no key or secret is in the bundle, the page, the published policy, the ledger or the log", async () => {
  const folder = folderWithCa();
  const inline = folder.ca("inline");
  const fromEnvironment = crypto.randomUUID();
  const users = { env: { secret: { env: "ENV_SECRET" } }, listed: { secret: `listed-${SECRET}` } };
  const authentication = {
    more: { backend: "static", users },
    unused: { backend: "static", user: "a", secret: `unused-${SECRET}` },
  };
  const authorities = {
    default: { ...allowing("%.example.com"), authentication: ["ops", "more"], admin_groups: ["admins"] },
    second: { ...allowing(), signing_ca: "inline" },
  };
  const server = await served(folder, configWith(authorities, { authentication, signing_ca: { inline } }), {
    env: { ENV_SECRET: fromEnvironment },
  });
  const replies = [
    await server.sign(csr, { auth: basic("env", fromEnvironment) }),
    await server.sign(csr + inline.key),
    await server.sign(csr, { auth: basic(SECRET, fromEnvironment) }),
    await server.sign(csr, { auth: { Authorization: `Bearer ${SECRET}` } }),
    await server.sign(`{"secret": ${SECRET}}`, { headers: { "Content-Type": "application/json" } }),
    await server.certs("outcome=refused"),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 400, 401, 401, 400, 200]);
  const { PAGE_FILES } = await import("../../dist/lib/server/page-files.js");
  const assets = [...Object.keys(PAGE_FILES).filter((name) => name !== "index.html"), "validators.js"].map(
    (name) => `/assets/${name}`,
  );
  for (const path of ["/", "/v1/policy", "/v1/policy/default", "/v1/policy/second", "/v1/ca/second", ...assets]) {
    replies.push(await server.call(path, { headers: basic() }));
    expect(replies.at(-1).status).toBe(200);
  }
  await eventually("the audit lines", () => server.audit().length === 4);
  const { stdout, stderr } = await server.stop();
  const files = readdirSync(folder.path(".kedge"), { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  expect(files.map(({ name }) => name)).toContain("worker.js");
  const everything = [
    stdout,
    stderr,
    ...replies.map(({ text }) => text),
    ...files.map((file) => readFileSync(`${file.parentPath}/${file.name}`, "latin1")),
  ].join();
  // These characters of a P-256 key's PEM lie within its private scalar.
  const keyParts = [folder.read("ca.key"), inline.key].map((key) => key.split("\n").slice(1, 3).join("").slice(48, 64));
  for (const secret of [SECRET, fromEnvironment, ...keyParts]) expect(everything.includes(secret), secret).toBe(false);
});
