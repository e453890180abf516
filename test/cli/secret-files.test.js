import { mkdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { loadProject } from "../../cli/project/project.ts";
import { readSecrets, separateSecrets } from "../../cli/secrets/slots.ts";
import { hasSameSecret } from "../../src/authentication/index.ts";
import { listedUsers, loadConfig } from "../../src/config/index.ts";
import { resolveSecret } from "../../src/secrets/index.ts";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, kedge, launch, SECRET } from "../support/kedge.js";
import { serving } from "../support/serve.js";

const scratch = folderWithCa();
const csr = scratch.request("a");
mkdirSync(scratch.path("other"));

const withSecret = (secret, rest) =>
  configWith(
    { default: allowing("%.example.com") },
    { authentication: { ops: { backend: "static", user: "ops", secret } }, ...rest },
  );
const projectWith = (secret, name = "config.json") => loadProject(scratch.write(name, withSecret(secret)));

async function secretIn(content) {
  const { slots } = separateSecrets(await projectWith({ file: scratch.write("secret", content) }));
  return readSecrets(slots, () => undefined)[slots[0].name];
}

test.each([
  ["a line feed", " pa ss \n", " pa ss "],
  ["Windows line breaks and a byte-order mark", "\ufeffpäss\r\n\r\n", "päss"],
  ["UTF-16", Buffer.from("\ufeffpäss\r\n", "utf16le"), "päss"],
  ["two lines", "a\nb\n", "a\nb"],
  ["a PIN that begins as DER does", "0000", "0000"],
])("a file with %s", async (_, content, value) => {
  expect(await secretIn(content)).toBe(value);
});

test("an empty or binary file is refused, and so is a secret with two sources", async () => {
  await expect(secretIn("\n")).rejects.toThrow(/authentication\.ops\.secret: .*secret is empty/);
  await expect(secretIn(Buffer.from([0x41, 0x42, 0xff, 0x80]))).rejects.toThrow("is not UTF-8 or UTF-16 text");
  expect(() => loadConfig(withSecret({ env: "A", file: "a" }))).toThrow('must have either "env" or "file"');
});

test("users whose names differ only in punctuation never share a Worker secret, even one after the other", async () => {
  const nameFor = async (user) => {
    const authentication = { ops: { backend: "static", users: { [user]: { secret: { file: "secret" } } } } };
    const path = scratch.write("config.json", withSecret(undefined, { authentication }));
    return separateSecrets(await loadProject(path)).slots[0].name;
  };
  expect(await nameFor("web-1")).not.toBe(await nameFor("web.1"));
});

test("a mounted app says that it cannot read the file", () => {
  expect(() => resolveSecret({ file: "pin" }, { pin: "x" }, ["a"])).toThrow('a: a Worker cannot read the file "pin"');
});

test("the same path is the same secret only if it leads to the same file", async () => {
  const userOf = (config) => listedUsers(config.authorities.get("default"))[0][1];
  const same = async (file, name) =>
    hasSameSecret(
      userOf((await projectWith({ file: "secret" })).config),
      userOf((await projectWith({ file }, name)).config),
    );
  const withoutFolder = () => userOf(loadConfig(withSecret({ file: "secret" })));
  expect([
    await same("./secret", "next.json"),
    await same("../secret", "other/config.json"),
    await same("secret", "other/config.json"),
    await hasSameSecret(withoutFolder(), withoutFolder()),
  ]).toEqual([true, true, undefined, undefined]);
});

test("serve reads the files beside the config, again at a reload, and names a variable with a line break", async () => {
  scratch.openssl("x509", "-in", "ca.crt", "-outform", "DER", "-out", "other/ca.der");
  scratch.write("other/ops", `${SECRET}\n`);
  const config = withSecret(
    { file: "ops" },
    { signing_ca: { local: { cert: { file: "ca.der" }, key: { env: "CA_KEY" } } } },
  );
  config.registration_authority.default.acme = { secret: { env: "ACME_SECRET" } };
  const env = { ACME_SECRET: `${SECRET}\n`, CA_KEY: scratch.read("ca.key") };
  const server = await serving(scratch, undefined, ["--config", scratch.write("other/config.json", config)], { env });
  const statuses = async () => [
    (await server.sign(csr)).status,
    (await server.sign(csr, { auth: basic("ops", "changed ") })).status,
  ];
  expect(server.stderr.match(/\w+(?= ends in a line break)/g)).toEqual(["ACME_SECRET"]);
  expect(await statuses()).toEqual([200, 401]);
  const client = await kedge(scratch, ["certs", "--url", server.url, "--user", "ops"], {
    env: { KEDGE_SECRET: `${SECRET}\n` },
  });
  expect(client.stderr).toContain("KEDGE_SECRET ends in a line break");
  scratch.write("other/ops", "changed \n");
  await server.reload();
  await server.waitFor(/The secret in other\/ops ends in white space/);
  scratch.write("other/ops", "");
  expect([(await server.reload()).error, await statuses()]).toEqual([expect.stringContaining("is empty"), [401, 200]]);
});

test("the command that dev prints works with a file, and the bundle does not hold the secret", async () => {
  const server = await served(scratch, withSecret({ file: scratch.write("ops file", `${SECRET}\r\n`) }));
  const [, user] = await server.waitFor(/^ +(-F \S*user=.*) \\$/m);
  const { stdout } = await launch("sh", ["-c", `printf '%s\\n' ${user}`], { cwd: scratch.folder }).finished;
  expect([stdout.split("\n").at(-2), (await server.sign(csr)).status]).toEqual([`secret=${SECRET}`, 200]);
  expect(scratch.read(".kedge/build/worker.js").includes(SECRET)).toBe(false);
});

test("lint needs no secret's file, and reads a certificate's", async () => {
  const local = { cert: { file: "ca.crt" }, key: { file: "absent.key" } };
  scratch.write("config.json", withSecret({ file: "absent" }, { signing_ca: { local } }));
  const { stdout, stderr } = await kedge(scratch, ["lint", "--json"]);
  expect([stderr, stdout]).toEqual(["", expect.not.stringContaining("inline_secret")]);
});

test("a root's passphrase that is wrong is told from one that is missing", async () => {
  scratch.write("config.json", withSecret(SECRET));
  const init = async (KEDGE_ROOT_PASSPHRASE) =>
    (await kedge(scratch, ["ca", "init"], { env: { KEDGE_ROOT_PASSPHRASE } })).stderr;
  await init(SECRET);
  for (const file of ["ca/online.crt", "ca/online.key"]) rmSync(scratch.path(file));
  expect([await init(`${SECRET}\n`), await init("")]).toEqual([
    expect.stringMatching(/KEDGE_ROOT_PASSPHRASE ends in a line break.*passphrase in KEDGE_ROOT_PASSPHRASE is wrong/s),
    expect.stringContaining("is encrypted. Put its passphrase in"),
  ]);
});
