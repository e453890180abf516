// Against SoftHSM, with keys that are made inside the token and never leave it.

import { createPublicKey } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { folderWithCa } from "../support/fixture.js";
import { basic, kedge } from "../support/kedge.js";
import { serialOf } from "../support/scratch.js";
import { serving, servingConfig } from "../support/serve.js";
import { eventually, SOFTHSM } from "../support/system.js";

const scratch = folderWithCa();
const csr = scratch.request("a", { san: "DNS:api.example.com" });
const PIN = crypto.randomUUID();
const env = { SOFTHSM2_CONF: scratch.write("softhsm.conf", `directories.tokendir = ${scratch.path("tokens")}\n`), PIN };
const KEYS = { "0a": "rsa:2048", b1c2: "EC:prime256v1", "0c": "EC:secp384r1" };

function makeToken() {
  mkdirSync(scratch.path("tokens"));
  const run = (...words) => scratch.run("env", [`SOFTHSM2_CONF=${env.SOFTHSM2_CONF}`, ...words]);
  const [, slot] = /reassigned to slot (\d+)/.exec(
    run("softhsm2-util", "--init-token", "--free", "--label", "kedge", "--pin", PIN, "--so-pin", PIN),
  );
  scratch.write("ca.ext", "basicConstraints=critical,CA:TRUE\nkeyUsage=critical,keyCertSign,cRLSign\n");
  for (const [id, type] of Object.entries(KEYS)) {
    const tool = ["pkcs11-tool", "--module", SOFTHSM, "--login", "--pin", PIN, "--id", id];
    const [, point] =
      /EC_POINT: +04\w\w04(\w+)/.exec(run(...tool, "--keypairgen", "--key-type", type, "--sensitive")) ?? [];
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
    [{ slot: 99 }, `slot 99 has no token. Those that have one: ${slot} ("kedge")`],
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
