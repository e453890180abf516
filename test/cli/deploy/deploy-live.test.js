// One Worker's life, in order, on a stand-in for Cloudflare.
import { mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startCloudflare } from "../../support/cloudflare.js";
import { folderWithCa, served } from "../../support/fixture.js";
import { allowing, basic, CLI, configWith, launch, SECRET, start } from "../../support/kedge.js";
import { ROOT } from "../../support/scratch.js";
import { findProgram } from "../../support/system.js";

const cloud = await startCloudflare();
const scratch = folderWithCa();
const TOML = readFileSync(join(ROOT, "wrangler.toml"), "utf8");
scratch.write("wrangler.toml", TOML);
symlinkSync(join(ROOT, "dist"), scratch.path("dist"));
mkdirSync(scratch.path("tmp"));
const csr = scratch.request("a");
const env = { ...cloud.env, TMPDIR: scratch.path("tmp"), CI: undefined };
const CA_SECRETS = ["KEDGE_SIGNING_CA_LOCAL_CERT", "KEDGE_SIGNING_CA_LOCAL_KEY"];

function configure(users, authority = allowing("%.example.com")) {
  const accounts = Object.entries(users).map(([name, secret]) => [name, { secret }]);
  scratch.write(
    "config.json",
    configWith(
      { default: authority },
      { authentication: { ops: { backend: "static", users: Object.fromEntries(accounts) } } },
    ),
  );
}

const deploy = (words = [], more = {}) => start(scratch, ["deploy", ...words], { env: { ...env, ...more } });
const statusFor = async (user, secret) =>
  (await fetch(`${cloud.url}/v1/sign/default`, { method: "POST", body: csr, headers: basic(user, secret) })).status;

test("the first deployment is confirmed live, although Wrangler cannot migrate, and warns of a short secret", async () => {
  configure({ ops: { env: "OPS" }, "web-1": "abc", "web.1": SECRET });
  const { status, stdout, stderr } = await deploy(["--url", cloud.url], { OPS: SECRET }).finished;
  expect([status, stdout], stderr).toEqual([0, expect.stringMatching(/Deployed version [\w-]{36}\. \S+ is healthy/)]);
  expect(stderr).toMatch(/web-1.*can be guessed.*did not migrate/s);
  expect([await statusFor("ops"), await statusFor("web-1", "abc"), Object.keys(cloud.secrets).sort()]).toEqual([
    200,
    200,
    [...CA_SECRETS, "OPS"],
  ]);
});

test("--keep-secrets refuses a user whose secret the Worker lacks, and a name that an earlier release gave to two", async () => {
  renameSync(scratch.path("ca.key"), scratch.path("elsewhere.key"));
  configure({ ops: { env: "OPS" }, added: { env: "ADDED" } });
  cloud.secrets.KEDGE_SIGNING_CA_LOCAL_KEY_ = "another CA's";
  const { status, stderr } = await deploy(["--keep-secrets"]).finished;
  delete cloud.secrets.KEDGE_SIGNING_CA_LOCAL_KEY_;
  expect([status, stderr, cloud.uploads]).toEqual([
    2,
    expect.stringMatching(/no secret ADDED.*either may be this one/s),
    1,
  ]);
});

test("over an earlier release's secrets, --keep-secrets takes a changed inline secret, lets no removed one in, and removes what is unused", async () => {
  const legacy = "KEDGE_AUTHENTICATION_OPS_USERS_WEB_1_SECRET";
  Object.assign(cloud.secrets, { [legacy]: "abc", [`${legacy}_`]: SECRET, KEDGE_SIGNING_CA_OLD_KEY: "a key" });
  configure({ "web.1": `${SECRET}-2` });
  const { status, stderr } = await deploy(["--keep-secrets"]).finished;
  expect([status, stderr]).toEqual([0, expect.stringMatching(/cert_path is not deployed.*still has the secret OPS/s)]);
  expect([await statusFor("web.1", "abc"), await statusFor("web.1"), await statusFor("web.1", `${SECRET}-2`)]).toEqual([
    401, 401, 200,
  ]);
  expect(Object.keys(cloud.secrets).sort()).toEqual([...CA_SECRETS, "OPS"]);
  renameSync(scratch.path("elsewhere.key"), scratch.path("ca.key"));
});

test.skipIf(!findProgram("script"))(
  "it fails when Wrangler's question after a dashboard edit is declined",
  async () => {
    cloud.source = "dash";
    const { uploads } = cloud;
    const answering =
      'until grep -q "like to continue" screen; do sleep 0.2; done; printf n; until grep -qi "deployed[: ]" screen; do sleep 0.2; done';
    const command = `: > screen; (${answering}) | script -qefc '"${process.execPath}" "${CLI}" deploy' screen`;
    const { status, stdout } = await launch("timeout", ["100", "sh", "-c", command], { cwd: scratch.folder, env })
      .finished;
    cloud.source = "wrangler";
    expect([status, stdout, cloud.uploads]).toEqual([1, expect.stringContaining("Not deployed"), uploads]);
  },
);

test("during the upload no file holds the CA's key, and SIGTERM leaves nothing behind", async () => {
  const uploading = Promise.withResolvers();
  cloud.onUpload = () => new Promise(() => uploading.resolve());
  const running = deploy();
  await uploading.promise;
  const files = () =>
    readdirSync(scratch.path("tmp"), { recursive: true, withFileTypes: true }).filter(
      (entry) => entry.isFile() && entry.parentPath.includes("kedge-deploy"),
    );
  const holding = files().filter(({ parentPath, name }) =>
    readFileSync(join(parentPath, name), "utf8").includes(scratch.read("ca.key").split("\n")[1]),
  );
  process.kill(running.pid, "SIGTERM");
  const { status, stderr } = await running.finished;
  cloud.onUpload = undefined;
  expect([process.platform === "linux" ? holding : [], files(), status, stderr]).toEqual([
    [],
    [],
    1,
    expect.stringContaining("may or may not"),
  ]);
});

test("--url fails where another policy is served, and private sources are warned of", async () => {
  const other = await served(folderWithCa(), configWith({ default: allowing("a") }));
  configure({ ops: SECRET }, { validators: { source_cidrs: { cidrs: ["10.0.0.0/8", "fd00::/8"] } } });
  const { status, stdout, stderr } = await deploy(["--url", other.url]).finished;
  expect([status, stdout.includes("Deployed version"), stderr]).toEqual([
    1,
    false,
    expect.stringMatching(/are all private.*serves another policy/s),
  ]);
});

test.each([
  ["", "has no section [env.staging]"],
  ["[env.staging]", "needs [[env.staging.d1_databases]]"],
])("--env with %j in wrangler.toml is refused", async (section, message) => {
  scratch.write("wrangler.toml", `${TOML}\n${section}\n`);
  const { uploads } = cloud;
  expect([await deploy(["--env", "staging"]).finished, cloud.uploads]).toMatchObject([
    { status: 2, stderr: expect.stringContaining(message) },
    uploads,
  ]);
});

test("a wrangler.toml that would upload an earlier build is refused", async () => {
  scratch.write("wrangler.toml", TOML.replace(/^command = .*/m, ""));
  configure({ ops: SECRET }, allowing("other.example.com"));
  const { uploads } = cloud;
  expect([await deploy().finished, cloud.uploads]).toMatchObject([
    { status: 2, stderr: expect.stringContaining("not built from this config") },
    uploads,
  ]);
});

test("a secret's file is uploaded without its line break, and --keep-secrets does without the file", async () => {
  const run = async (...words) => await deploy(words).finished;
  scratch.write("wrangler.toml", TOML);
  scratch.write("web.secret", `${SECRET}\n`);
  configure({ "web-1": { file: "web.secret" } });
  expect([(await run()).status, await statusFor("web-1")]).toEqual([0, 200]);
  renameSync(scratch.path("web.secret"), scratch.path("elsewhere.secret"));
  expect((await run()).stderr).toContain("Cannot read the secret's file web.secret");
  expect([(await run("--keep-secrets")).status, await statusFor("web-1")]).toEqual([0, 200]);
});

test("replacing a CA in place is pointed out while its certificates are live", async () => {
  const config = configWith({ default: allowing("%.example.com") });
  config.signing_ca.local.crl = {};
  scratch.write("config.json", config);
  expect([(await deploy().finished).stderr, await statusFor("ops")]).toEqual([expect.not.stringContaining("CRL"), 200]);
  scratch.ca();
  expect(await deploy().finished).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/no CRL at \/v1\/crl\/local any more.*kedge ca rotate/),
  });
});
