import { createPrivateKey, X509Certificate } from "node:crypto";
import { once } from "node:events";
import { chmodSync, chownSync, existsSync, linkSync, lstatSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:tls";
import { expect, test } from "vitest";
import { boundedDelay, retryDelay } from "../../cli/client/schedule.ts";
import { renewalTime } from "../../src/issue/index.ts";
import { atEnd, folderWithCa, served } from "../support/fixture.js";
import { allowing, configWith, SECRET, start } from "../support/kedge.js";
import { eventually, freePort } from "../support/system.js";
import { greet } from "../support/tls.js";

const scratch = folderWithCa();
scratch.ca("online", { parent: "ca" });
const policy = {
  ...allowing("%.example.com", "2001:db8::/32"),
  admin_groups: ["admins"],
  fixups: { enforce_alternative_names_present: {} },
};
const authorities = {
  default: policy,
  brief: { ...policy, signing_ca: "brief" },
  rotated: { ...policy, signing_ca: "online" },
  named: { ...policy, fixups: { common_name_from_san: {} } },
  elsewhere: { validators: { source_cidrs: { cidrs: ["10.0.0.0/8"] } } },
};
const server = await served(
  scratch,
  configWith(authorities, {
    signing_ca: {
      brief: { cert_path: "ca.crt", key_path: "ca.key", valid_hours: 30 / 3600 },
      online: { cert_path: "online.crt", key_path: "online.key" },
    },
  }),
);

function request(stem, words, env) {
  return start(
    scratch,
    ["request", "--url", server.url, "--user", "ops", "--key", `${stem}.key`, "--cert", `${stem}.crt`, ...words],
    { env: { KEDGE_SECRET: SECRET, ...env } },
  );
}
const pair = (stem) => ({ key: scratch.read(`${stem}.key`), cert: scratch.read(`${stem}.crt`) });
const matches = ({ key, cert }) => new X509Certificate(cert).checkPrivateKey(createPrivateKey(key));

test("it makes a key of mode 0600, reuses it, and renews only when due or when the names change", async () => {
  const ask = async (...names) =>
    JSON.parse(
      (await request("new/a", [...names, "--if-due", "--json", "--reload", "echo ran >> reloads"]).finished).stdout,
    ).renewed;
  expect(await ask("api.example.com", "2001:DB8::1")).toBe(true);
  const first = pair("new/a");
  expect([matches(first), statSync(scratch.path("new/a.key")).mode & 0o777]).toEqual([true, 0o600]);
  expect([
    await ask("api.example.com", "2001:DB8::1"),
    await ask("api.example.com"),
    await ask("api.example.com", "www.example.com"),
  ]).toEqual([false, true, true]);
  expect([pair("new/a").key, matches(pair("new/a")), scratch.read("reloads")]).toEqual([
    first.key,
    true,
    "ran\nran\nran\n",
  ]);
  expect(readdirSync(scratch.path("new"))).toEqual([".a.crt.kedge.json", "a.crt", "a.key"]);
});

test.each(["rsa", "P-384", "ed25519"])("it uses an existing %s key", async (key) => {
  scratch.request(key, { key });
  expect((await request(key, ["api.example.com"]).finished).status).toBe(0);
  expect(matches(pair(key))).toBe(true);
});

test("a CSR that the policy refuses is in the ledger, and leaves no file", async () => {
  expect(await request("refused", ["db.example.org"]).finished).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("matches no allowed name"),
  });
  expect([existsSync(scratch.path("refused.key")), (await server.certs("outcome=refused")).json.entries]).toEqual([
    false,
    [expect.objectContaining({ names: ["db.example.org"] })],
  ]);
});

test("a failed renewal leaves the old pair as it was, and reloads nothing", async () => {
  await request("kept", ["api.example.com"]).finished;
  const before = pair("kept");
  scratch.openssl("pkey", "-in", "kept.key", "-outform", "der", "-out", "key.der");
  const confused = createHttpServer((_, response) => response.end(scratch.read("ca.crt"))).listen(0, "127.0.0.1");
  await once(confused, "listening");
  atEnd(() => confused.close());
  const redirecting = createHttpServer(({ url }, response) =>
    response.writeHead(307, { Location: server.url + url }).end(),
  ).listen(0, "127.0.0.1");
  await once(redirecting, "listening");
  atEnd(() => redirecting.close());
  for (const [words, env, status, message] of [
    [
      ["--url", `http://127.0.0.1:${redirecting.address().port}`],
      {},
      1,
      `answered 307: it redirects to ${server.url}/v1/sign/default`,
    ],
    [["--ra", "elsewhere"], {}, 1, "Requests from 127.0.0.1 are not allowed"],
    [[], { KEDGE_SECRET: "wrong" }, 1, "answered 401"],
    [["--url", `http://127.0.0.1:${await freePort()}`], {}, 1, "Cannot reach"],
    [["--url", `http://127.0.0.1:${confused.address().port}`], {}, 1, "not a certificate for this key"],
    [["--url", "http://ca.invalid"], {}, 2, "must be https"],
    [["--cert", "key.der"], {}, 2, "holds a key that is not PEM"],
    [["--cert", "/dev/null"], {}, 2, "is not a plain file"],
    [["--ca-file", "kept.key"], {}, 2, "is not a certificate"],
    [["--header-file", "kept.key"], {}, 2, "Line 1 of kept.key is not a header"],
    [[], { KEDGE_SECRET: "" }, 2, "needs a secret"],
    [["--usage", "serverAut"], {}, 2, 'Did you mean "serverAuth"?'],
  ]) {
    expect(
      await request("kept", ["api.example.com", "--reload", "touch reloaded", ...words], env).finished,
    ).toMatchObject({ status, stderr: expect.stringContaining(message) });
    expect([pair("kept"), existsSync(scratch.path("reloaded"))]).toEqual([before, false]);
  }
});

test("a TLS server keeps serving across a renewal by --watch", async () => {
  const tls = createServer((socket) => socket.end("hello")).listen(0, "127.0.0.1");
  const control = createHttpServer((_, response) => {
    tls.setSecureContext(pair("live"));
    response.end();
  }).listen(0, "127.0.0.1");
  await Promise.all([once(tls, "listening"), once(control, "listening")]);
  atEnd(() => [tls.close(), control.close()]);
  const watching = request("live", [
    "api.example.com",
    "--ra",
    "brief",
    "--watch",
    "--reload",
    `curl -s http://127.0.0.1:${control.address().port} && echo reloaded`,
  ]);
  atEnd(() => watching.stop());
  await watching.waitFor(/reloaded/);
  const serials = new Set();
  await eventually("a renewal", async () => {
    const { said, serial } = await greet(tls.address().port, { ca: scratch.read("ca.crt") });
    expect(said).toBe("hello");
    return serials.add(serial).size === 2;
  });
  expect((await watching.stop()).status).toBe(0);
});

test("--watch tries a failed reload again, without asking for another certificate", async () => {
  const watching = request("retry", [
    "api.example.com",
    "--watch",
    "--reload",
    "test -e failed-once && echo reloaded || { touch failed-once; exit 7; }",
  ]);
  atEnd(() => watching.stop());
  await watching.waitFor(/status 7.*Trying again.*reloaded/s);
  expect(watching.stdout.match(/Wrote/g)).toHaveLength(1);
});

test("renewal is due from two thirds of the life, and retries double up to a quarter of an hour", () => {
  const validity = { notBefore: -60_000, notAfter: 3000 };
  expect([renewalTime(validity), Math.round(renewalTime(validity, 1))]).toEqual([2000, 2300]);
  expect([retryDelay(1, 0), retryDelay(4, 0), retryDelay(4, 1), retryDelay(5000, 0)]).toEqual([
    1000, 8000, 4000, 900_000,
  ]);
});

test("--valid-hours may ask for less than the authority gives, and not for more", async () => {
  expect((await request("short", ["a.example.com", "--valid-hours", "2"]).finished).status).toBe(0);
  const { validToDate } = new X509Certificate(scratch.read("short.crt"));
  expect((validToDate - Date.now()) / 3_600_000).toBeCloseTo(2, 1);
  const { status, stdout, stderr } = await request("long", ["a.example.com", "--valid-hours", "25"]).finished;
  expect([status, stdout + stderr, existsSync(scratch.path("long.crt"))]).toEqual([
    1,
    expect.stringContaining("24 hours"),
    false,
  ]);
});

test("no wait outlasts half of what the certificate has left", () => {
  expect([boundedDelay(5000, 60_000), boundedDelay(1e9, 60_000), boundedDelay(1e9, 1), boundedDelay(1e9, -1)]).toEqual([
    5000, 30_000, 1000, 900_000,
  ]);
});

test("--watch does not obey a Retry-After beyond the certificate's expiry", async () => {
  await request("late", ["a.example.com", "--ra", "brief"]).finished;
  const busy = createHttpServer((_, response) => response.writeHead(503, { "Retry-After": "86400" }).end()).listen(
    0,
    "127.0.0.1",
  );
  await once(busy, "listening");
  atEnd(() => busy.close());
  const watching = request("late", ["b.example.com", "--watch", "--url", `http://127.0.0.1:${busy.address().port}`]);
  atEnd(() => watching.stop());
  expect(Number((await watching.waitFor(/Trying again in (\d+) s/))[1])).toBeLessThanOrEqual(15);
});

const renewed = async (stem, ...words) =>
  JSON.parse((await request(stem, ["a.example.com", "--json", ...words]).finished).stdout).renewed;

test("--if-due notices other usages and another issuer, and survives a server that is away", async () => {
  const outcomes = [];
  const away = ["--url", `http://127.0.0.1:${await freePort()}`];
  for (const words of [
    [],
    [],
    ["--usage", "clientAuth"],
    ["--usage", "clientAuth"],
    [],
    ["--ra", "rotated"],
    ["--ra", "rotated"],
    away,
  ])
    outcomes.push(await renewed("due", "--if-due", ...words));
  expect(outcomes).toEqual([true, false, true, false, true, true, false, false]);
});

test("a renewal keeps a file's mode, owner and links", async () => {
  symlinkSync("store/real.crt", scratch.path("linked.crt"));
  await renewed("linked");
  const real = scratch.path("store/real.crt");
  chmodSync(real, 0o666);
  if (process.getuid() === 0) chownSync(real, 1234, 5678);
  const facts = () => [
    lstatSync(scratch.path("linked.crt")).isSymbolicLink(),
    ...["mode", "uid", "gid"].map((key) => statSync(real)[key]),
  ];
  const [before, first] = [facts(), scratch.read("store/real.crt")];
  await renewed("linked");
  expect([facts(), scratch.read("store/real.crt") === first]).toEqual([before, false]);
  linkSync(real, scratch.path("hard.crt"));
  await renewed("linked");
  expect(scratch.read("hard.crt")).toBe(scratch.read("linked.crt"));
});

test("a key beside the certificate is kept, and --new-key replaces it in both places", async () => {
  await renewed("both");
  const { key, cert } = pair("both");
  scratch.write("both.crt", `# Note\n${key}${cert}# End\n`);
  await renewed("both");
  expect(scratch.read("both.crt").replace(/-----BEGIN CERT.*END CERTIFICATE-----\n/s, "")).toBe(
    `# Note\n${key}# End\n`,
  );
  await renewed("both", "--new-key", "--key-type", "ed25519");
  await renewed("both", "--new-key");
  const next = pair("both");
  expect([
    createPrivateKey(next.key).asymmetricKeyType,
    matches(next),
    matches({ key: next.cert, cert: next.cert }),
  ]).toEqual(["ed25519", true, true]);
  expect(await request("other", ["a.example.com", "--cert", "both.crt"]).finished).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("holds a private key that is not"),
  });
});

test("--key and --cert may be one file", async () => {
  expect([
    await renewed("one", "--cert", "one.key", "--if-due"),
    await renewed("one", "--cert", "one.key", "--if-due"),
  ]).toEqual([true, false]);
  const text = scratch.read("one.key");
  expect([matches({ key: text, cert: text }), statSync(scratch.path("one.key")).mode & 0o777]).toEqual([true, 0o600]);
  await renewed("one", "--new-key");
  expect(matches({ key: scratch.read("one.key"), cert: scratch.read("one.key") })).toBe(true);
});

test("no certificate is asked for that could not be written", async () => {
  const { status } = await request("unwritable", ["unwritable.example.com", "--cert", "ca.crt/a.crt"]).finished;
  expect([status, (await server.certs("name=unwritable.example.com")).json.entries]).toEqual([2, []]);
});

test("a reload that hangs is ended, and is owed until it succeeds", async () => {
  const reloading = (command) =>
    request("owed", ["a.example.com", "--if-due", "--reload", command, "--reload-timeout", "2"]).finished;
  expect(await reloading("sleep 600; true")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("did not end within 2 s"),
  });
  expect([(await reloading("echo ran")).stderr, (await reloading("echo ran")).stderr]).toEqual(["ran\n", ""]);
});

test("it accepts the CN that a fixup takes from a SAN, and does not renew because of it", async () => {
  const words = ["b.example.com", "--subject", "/O=Acme", "--ra", "named", "--if-due", "--json"];
  const isRenewed = async () => JSON.parse((await request("named", words).finished).stdout).renewed;
  expect([await isRenewed(), await isRenewed()]).toEqual([true, false]);
  expect(new X509Certificate(scratch.read("named.crt")).subject).toBe("O=Acme\nCN=b.example.com");
});
