// Against SoftHSM, with keys that are made inside the token and never leave it.

import { createPublicKey } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { atEnd, folderWithCa } from "../support/fixture.js";
import { basic, kedge, launch } from "../support/kedge.js";
import { ROOT, serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, findPkcs11Module, P11_KIT_CLIENT, SOFTHSM } from "../support/system.js";

const scratch = folderWithCa();
const csr = scratch.request("a", { san: "DNS:api.example.com" });
const PIN = "4711";
const env = { SOFTHSM2_CONF: scratch.write("softhsm.conf", `directories.tokendir = ${scratch.path("tokens")}\n`), PIN };
const KEYS = { "0a": "rsa:2048", b1c2: "EC:prime256v1", "0c": "EC:secp384r1" };

function makeToken() {
  mkdirSync(scratch.path("tokens"));
  const run = (...words) => scratch.run("env", [`SOFTHSM2_CONF=${env.SOFTHSM2_CONF}`, ...words]);
  const [, slot] = /reassigned to slot (\d+)/.exec(
    run("softhsm2-util", "--init-token", "--free", "--label", "kedge", "--pin", PIN, "--so-pin", PIN),
  );
  for (const label of ["twin", "twin"])
    run("softhsm2-util", "--init-token", "--free", "--label", label, "--pin", PIN, "--so-pin", PIN);
  scratch.write("ca.ext", "basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign,cRLSign\n");
  for (const [id, type] of Object.entries(KEYS)) {
    // SoftHSM gives its slots random numbers, so the first slot may hold any of the three tokens.
    const login = ["--module", SOFTHSM, "--token-label", "kedge", "--login", "--pin", PIN];
    const tool = ["pkcs11-tool", ...login, "--id", id, "--label", `clé ${id}`];
    const flags = id === "0c" ? ["--sensitive", "--always-auth"] : ["--sensitive"];
    const [, point] = /EC_POINT: +04\w\w04(\w+)/.exec(run(...tool, "--keypairgen", "--key-type", type, ...flags)) ?? [];
    if (point) {
      const [x, y] = [point.slice(0, point.length / 2), point.slice(point.length / 2)].map((hex) =>
        Buffer.from(hex, "hex").toString("base64url"),
      );
      const key = createPublicKey({ format: "jwk", key: { kty: "EC", crv: `P-${point.length * 2}`, x, y } });
      scratch.write("public.der", key.export({ type: "spki", format: "der" }));
    } else run(...tool, "--read-object", "--type", "pubkey", "-o", "public.der");
    scratch.openssl(
      "x509",
      "-new",
      "-subj",
      `/CN=Token ${id}`,
      "-force_pubkey",
      "public.der",
      "-CA",
      "ca.crt",
      "-CAkey",
      "ca.key",
      "-extfile",
      "ca.ext",
      "-days",
      "20",
      "-out",
      `${id}.crt`,
    );
  }
  return Number(slot);
}

const slot = SOFTHSM ? makeToken() : 0;
const inToken = (id, keys) =>
  servingConfig(
    {},
    {
      backend: "pkcs11",
      cert_path: `${id}.crt`,
      key_path: undefined,
      pkcs11_path: SOFTHSM ?? "module.so",
      slot,
      pin: { env: "PIN" },
      key_id: id,
      ...keys,
    },
  );
const byLabels = (id) => ({ slot: undefined, key_id: undefined, token_label: "kedge", key_label: `clé ${id}` });

/** OpenSC's spy passes each call on to SoftHSM, and logs it. */
function spiedOn(config) {
  config.signing_ca.local.pkcs11_path = findPkcs11Module("pkcs11-spy.so");
  return config;
}
const spying = () => ({ ...env, PKCS11SPY: SOFTHSM, PKCS11SPY_OUTPUT: scratch.write("calls.log", "") });
const callsTo = (name) => scratch.read("calls.log").split(`: ${name}\n`).length - 1;
const childrenOf = ({ pid }) =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number);

describe.skipIf(!SOFTHSM)("under serve", () => {
  test.each(Object.entries(KEYS))("the key %s, %s, signs certificates and a CRL that OpenSSL verifies", async (id) => {
    const server = await serving(scratch, inToken(id), [], { env });
    const pems = (await Promise.all(Array.from({ length: 20 }, () => server.sign(csr)))).map(({ text }) => text);
    await server.call("/v1/revoke/default", {
      method: "POST",
      headers: basic(),
      body: new URLSearchParams({ serial: serialOf(pems[0]) }),
    });
    const crl = scratch.write("crl.pem", (await server.call("/v1/crl/local?format=pem")).text);
    const verify = (pem) =>
      scratch.openssl(
        "verify",
        "-x509_strict",
        "-crl_check",
        "-CAfile",
        "ca.crt",
        "-untrusted",
        `${id}.crt`,
        "-CRLfile",
        crl,
        scratch.write("leaf.crt", pem),
      );
    expect(() => verify(pems[0])).toThrow("certificate revoked");
    for (const pem of pems.slice(1)) expect(verify(pem)).toContain("OK");
    const [child] = childrenOf(server);
    expect((await server.stop()).status).toBe(0);
    await eventually("the module's process to end", () => !existsSync(`/proc/${child}/exe`));
  });

  test("it recovers from a module that crashes or hangs, and from a token that was away", async () => {
    const server = await serving(scratch, inToken("b1c2", { timeout_seconds: 4 }), [], { env });
    const status = async () => (await server.sign(csr)).status;
    process.kill(childrenOf(server)[0], "SIGKILL");
    expect(await status()).toBe(200);
    process.kill(childrenOf(server)[0], "SIGSTOP");
    expect([await status(), await status()]).toEqual([503, 200]);
    renameSync(scratch.path("tokens"), scratch.path("away"));
    const away = [await status(), (await server.call("/healthz")).status];
    renameSync(scratch.path("away"), scratch.path("tokens"));
    expect([away, await status(), childrenOf(server).length]).toEqual([[503, 503], 200, 1]);
    expect(
      server
        .audit()
        .filter(({ event }) => event === "error")
        .map(({ error }) => error),
    ).toMatchObject([
      expect.stringContaining("did not answer within 4 s"),
      expect.stringContaining("CKR_"),
      expect.stringContaining("CKR_"),
    ]);
  });

  test("it finds a key by labels, presents the PIN for each signature if the key asks, and logs out", async () => {
    const server = await serving(scratch, spiedOn(inToken("0c", byLabels("0c"))), [], { env: spying() });
    expect([(await server.sign(csr)).status, callsTo("C_Login"), callsTo("C_Logout")]).toEqual([200, 3, 0]);
    await server.reload();
    await eventually("the earlier session to log out", () => callsTo("C_Logout") === 1);
    await server.stop();
    expect([callsTo("C_Logout"), callsTo("C_Finalize")]).toEqual([2, 2]);
    const killed = await serving(scratch, undefined, [], { env: spying() });
    process.kill(killed.pid, "SIGKILL");
    await eventually("a killed server's session to log out", () => callsTo("C_Logout") === 1);
  });

  test.skipIf(!P11_KIT_CLIENT)("it signs through p11-kit", async () => {
    const socket = scratch.path("p11-kit.socket");
    const words = ["server", "--foreground", "--name", socket, "--provider", SOFTHSM, "pkcs11:token=kedge"];
    const daemon = launch("p11-kit", words, { env });
    atEnd(() => daemon.stop());
    await eventually("p11-kit to listen", () => existsSync(socket));
    const server = await serving(scratch, inToken("0c", { ...byLabels("0c"), pkcs11_path: P11_KIT_CLIENT }), [], {
      env: { PIN, P11_KIT_SERVER_ADDRESS: `unix:path=${socket}` },
    });
    expect([(await server.reload()).event, (await server.sign(csr)).status]).toEqual(["config_reloaded", 200]);
  });

  test("a restart loop presents a wrong PIN once, although two CAs share it, until the operator acts", async () => {
    const config = spiedOn(inToken("0a", byLabels("0a")));
    config.signing_ca.second = { ...config.signing_ca.local, ...byLabels("b1c2"), cert_path: "b1c2.crt" };
    scratch.write("config.json", config);
    const start = async (state = "looping") => {
      const words = ["serve", "--port", "0", "--state", state];
      const { status, stderr } = await kedge(scratch, words, { env: { ...spying(), PIN: `${PIN}\n` } });
      return { status, stderr, logins: callsTo("C_Login") };
    };
    const first = await start();
    expect(first).toEqual({
      status: 4,
      logins: 1,
      stderr: expect.stringMatching(/PIN ends in a line break.*refused/s),
    });
    const unit = readFileSync(join(ROOT, "docs/examples/kedge.service"), "utf8");
    expect(unit).toContain(`\nRestartPreventExitStatus=${first.status}\n`);
    const second = await start();
    expect(second).toMatchObject({ status: 4, logins: 0 });
    expect(await start("a new folder")).toEqual({ status: 4, logins: 0, stderr: expect.stringContaining("no record") });
    rmSync(/delete (\S+)/.exec(second.stderr)[1]);
    expect(await start()).toMatchObject({ status: 4, logins: 1 });
    await serving(scratch, undefined, ["--state", "looping"], { env: spying() });
    expect(readdirSync(scratch.path("looping/refused-pins"))).toEqual([]);
  });

  test("a reload with a wrong PIN is refused, although the token is logged in", async () => {
    const server = await serving(scratch, inToken("0a"), [], { env });
    expect((await server.reload(inToken("0a", { pin: "a wrong one" }))).error).toContain(
      "C_Login gave CKR_PIN_INCORRECT",
    );
    await server.reload(inToken("b1c2"));
    await eventually("the earlier sessions to end", () => childrenOf(server).length === 1);
    expect((await server.sign(csr)).status).toBe(200);
  });

  test.each([
    [{ slot: 99 }, `${slot} ("kedge")`],
    [{ token_label: "twin" }, `no token in slot ${slot} has the label "twin"`],
    [{ slot: undefined, token_label: "twin" }, 'more than one token has the label "twin"'],
    [{ slot: undefined }, "needs token_label or slot"],
    [{ key_label: "clé 0a" }, 'no private key with the ID b1c2 and the label "clé 0a"'],
    [{ key_id: "ff" }, "no private key with the ID ff"],
    [{ key_id: "0c" }, "does not verify under the CA's certificate"],
    [{ key_id: "0a" }, "is of another type than the CA's certificate"],
    [{ pkcs11_path: "./none.so" }, "none.so"],
  ])("it does not start with %j", async (keys, said) => {
    scratch.write("config.json", inToken("b1c2", keys));
    expect(await kedge(scratch, ["serve", "--port", "0"], { env })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(said),
    });
  });
});

test.each([["deploy", "--dry-run"], ["build"], ["dev", "--port", "0"]])(
  "%s refuses it, with the reason",
  async (...words) => {
    scratch.write("config.json", inToken("0a", { cert_path: "ca.crt" }));
    expect(await kedge(scratch, words)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("a Worker cannot load a PKCS#11 module"),
    });
  },
);

test("policy tests need no token, and lint finds a PIN in the file", async () => {
  scratch.write("config.json", inToken("0a", { cert_path: "ca.crt", pin: "1234" }));
  scratch.write("policy.test.json", {
    cases: [{ name: "a host", csr: { san: ["dns:a.example.com"] }, expect: "pass" }],
  });
  expect([(await kedge(scratch, ["test"])).status, (await kedge(scratch, ["lint"])).stdout]).toEqual([
    0,
    expect.stringContaining("signing_ca.local.pin"),
  ]);
});
