import { X509Certificate } from "node:crypto";
import { beforeEach, describe, expect, test } from "vitest";
import { AcmeClient } from "../support/acme.js";
import * as der from "../support/der.js";
import { folderWithCa, served } from "../support/fixture.js";
import { allowing, basic, configWith, IS_ON_NODE, kedge } from "../support/kedge.js";
import { CREDENTIALS, REGION, startKms } from "../support/kms.js";
import { eventually } from "../support/system.js";

const scratch = folderWithCa();
for (const key of ["rsa", "P-384"]) scratch.ca(key, { key });
const kms = await startKms(scratch);
const csr = scratch.request("a", { san: "DNS:api.example.com" });

const inKms = (name, more) => ({
  backend: "aws_kms",
  cert_path: `${name}.crt`,
  key_id: `alias/${name}`,
  region: REGION,
  endpoint: kms.url,
  access_key_id: { env: "AWS_ID" },
  secret_access_key: CREDENTIALS.AWS_SECRET,
  session_token: { env: "AWS_TOKEN" },
  crl: {},
  ...more,
});
scratch.write(
  "plugin.js",
  `import { defineSigner, defineValidator } from "kedge";
  const text = { "~standard": { validate: (value) => (typeof value === "string" ? { value } : { issues: [{ message: "must be text" }] }) } };
  export const in_page = defineValidator({ needs: [], validate: () => true });
  export const vault = defineSigner({
    parameters: { namedCurve: text },
    secrets: { pkcs8: "required" },
    open: ({ namedCurve, pkcs8 }) => ({
      async sign(data, algorithm) {
        if (new TextDecoder().decode(data).includes("sealed")) throw new Error("the vault is sealed to " + pkcs8);
        const bytes = Uint8Array.from(atob(pkcs8), (character) => character.charCodeAt(0));
        const key = await crypto.subtle.importKey("pkcs8", bytes, { ...algorithm, namedCurve }, false, ["sign"]);
        return await crypto.subtle.sign(algorithm, key, data);
      },
    }),
  });`,
);
const PKCS8 = scratch.read("ca.key").replace(/-----.*-----|\n/g, "");
const signing_ca = {
  local: inKms("ca"),
  rsa: inKms("rsa", { signing_hash: "sha512" }),
  "P-384": inKms("P-384", { key_id: `arn:aws:kms:${REGION}:111122223333:alias/P-384`, region: undefined }),
  hasty: inKms("ca", { timeout_seconds: 2 }),
  plugin: { backend: "vault", cert_path: "ca.crt", namedCurve: "P-256", pkcs8: PKCS8, crl: {} },
};
const authority = { ...allowing("%.example.com"), admin_groups: ["admins"], acme: { secret: crypto.randomUUID() } };
authority.validators.in_page = {};
const configOf = (cas) =>
  configWith(
    Object.fromEntries(
      Object.keys(cas).map((name) => [name === "local" ? "default" : name, { ...authority, signing_ca: name }]),
    ),
    { signing_ca: cas, plugins: ["./plugin.js"] },
  );
const server = await served(scratch, configOf(signing_ca), { env: CREDENTIALS });

const issuedCount = async (ra) => (await server.certs("", ra)).json.entries.length;
const causeOf = async ({ headers }) =>
  (
    await eventually("the cause in the log", () =>
      server.audit().find(({ request_id, event }) => event === "error" && request_id === headers.get("X-Request-Id")),
    )
  ).error;
const THROTTLED = [400, { __type: "ThrottlingException", message: "Rate exceeded" }];

beforeEach(() => {
  Object.assign(kms, { calls: 0, faults: [] });
});

test.each([
  ["default", "local", "ca.crt"],
  ["rsa", "rsa", "rsa.crt"],
  ["P-384", "P-384", "P-384.crt"],
  ["plugin", "plugin", "ca.crt"],
])("the authority %s signs certificates and a CRL that OpenSSL verifies", async (ra, ca, root) => {
  const { text } = await server.sign(csr, { ra });
  expect(scratch.verify(text, root)).toContain("OK");
  const body = new URLSearchParams({ serial: new X509Certificate(text).serialNumber });
  await server.call(`/v1/revoke/${ra}`, { method: "POST", headers: basic(), body });
  const crl = scratch.write("crl.pem", (await server.call(`/v1/crl/${ca}?format=pem`)).text);
  expect(() => scratch.openssl("verify", "-crl_check", "-CAfile", root, "-CRLfile", crl, "verified.crt")).toThrow(
    "certificate revoked",
  );
});

describe("aws_kms", () => {
  test("tries again after throttling, a fault of the service and a lost connection", async () => {
    kms.faults = [THROTTLED, [500, { __type: "com.amazonaws.kms#KMSInternalException" }], ["hang up"]];
    expect([(await server.sign(csr)).status, kms.calls]).toEqual([200, 4]);
  });

  test("gives up a silent try in time to make another", async () => {
    kms.faults = [["silence"]];
    expect([(await server.sign(csr, { ra: "hasty" })).status, kms.calls]).toEqual([200, 2]);
  });

  test.each([
    ["throttling that goes on", Array(9).fill(THROTTLED), 4, "400 ThrottlingException Rate exceeded"],
    [
      "a disabled key",
      [[400, { __type: "DisabledException", Message: "It is disabled." }]],
      1,
      "DisabledException It is disabled.",
    ],
    [
      "a signature that does not verify",
      [[200, { Signature: "MAYCAQECAQE=" }]],
      1,
      "does not verify under the CA's certificate",
    ],
    ["a reply with no signature", [[200, []]], 1, "200 with no signature"],
    ["a redirect", [[307, {}, { Location: `${kms.url}/other` }]], 1, "answered 307"],
    [
      "a refusal that quotes the request",
      [[400, { __type: "InvalidSignatureException", message: `token:${CREDENTIALS.AWS_TOKEN}` }]],
      1,
      "token:[session_token]",
    ],
    ["silence that goes on", Array(9).fill(["silence"]), expect.any(Number), "did not answer within 2 s", "hasty"],
  ])(
    "%s is a 503 with its cause in the log, and nothing is recorded",
    async (_, faults, calls, cause, ra = "default") => {
      const before = await issuedCount(ra);
      kms.faults = faults;
      const reply = await server.sign(csr, { ra });
      expect([reply.status, reply.json.error.code, kms.calls, await issuedCount(ra)]).toEqual([
        503,
        "signer_unavailable",
        calls,
        before,
      ]);
      expect(reply.text).not.toContain(cause);
      expect(await causeOf(reply)).toContain(cause);
    },
  );

  test("an outage shows in /healthz, which strangers cannot make sign over and over", async () => {
    await eventually("health", async () => (await server.call("/healthz")).status === 200);
    await server.sign(csr);
    kms.calls = 0;
    await Promise.all(Array.from({ length: 30 }, () => server.call("/healthz")));
    expect(kms.calls).toBeLessThanOrEqual(3);
    kms.faults = Array(50).fill([400, { __type: "DisabledException" }]);
    await server.sign(csr);
    expect([(await server.call("/healthz")).status, (await server.check(csr)).json.verdict]).toEqual([503, "pass"]);
    kms.faults = [];
    await eventually("it to recover", async () => (await server.call("/healthz")).status === 200);
  });

  test("a revocation is recorded during an outage, and says that no client can see it yet", async () => {
    const body = new URLSearchParams({
      serial: new X509Certificate((await server.sign(csr, { ra: "rsa" })).text).serialNumber,
    });
    const revoke = () => server.call("/v1/revoke/rsa", { method: "POST", headers: basic(), body });
    kms.faults = Array(50).fill([400, { __type: "DisabledException" }]);
    await server.sign(csr, { ra: "rsa" });
    expect((await revoke()).status).toBe(409);
    kms.faults = [];
    await eventually("it to be published", async () => (await revoke()).json?.already_revoked === 1);
  });

  test("an ACME order outlives an outage", async () => {
    const eab = (await server.call("/v1/eab/default", { method: "POST", headers: basic() })).json;
    const client = await AcmeClient.at(eab.directory);
    await client.register(eab);
    const order = await client.order(["api.example.com"]);
    kms.faults = [[400, { __type: "DisabledException" }]];
    expect((await client.finalize(order, der.unarmor(csr))).status).toBe(503);
    expect((await client.finalize(order, der.unarmor(csr))).json.status).toBe("valid");
  });

  test.each([
    [{ key_id: "alias/P-384" }, "InvalidKeyUsageException"],
    [{ secret_access_key: "another" }, "InvalidSignatureException"],
    [{ session_token: { env: "UNSET" } }, "UNSET is not set"],
  ])("does not start with %j", async (keys, said) => {
    const file = scratch.write("wrong.json", configOf({ local: inKms("ca", keys) }));
    const { status, stderr } = await kedge(scratch, [IS_ON_NODE ? "serve" : "dev", "--port", "0", "--config", file], {
      env: CREDENTIALS,
    });
    expect([status, stderr]).toEqual([2, expect.stringContaining(said)]);
    expect(stderr).not.toContain(CREDENTIALS.AWS_TOKEN);
  });
});

describe("a plugin's signer", () => {
  test("that throws is a 503, and its secret stays out of the log", async () => {
    const reply = await server.sign(scratch.request("sealed", { subject: "/CN=sealed.example.com" }), { ra: "plugin" });
    expect([reply.status, await causeOf(reply)]).toEqual([
      503,
      "signing_ca.plugin (vault) did not sign: the vault is sealed to [pkcs8]",
    ]);
  });

  test("stays out of the page, as every secret stays out of the bundle", async () => {
    const page = (await server.call("/assets/validators.js")).text;
    expect([page.includes("in_page"), page.includes("sealed")]).toEqual([true, false]);
    await kedge(scratch, ["build", "--out", "out"]);
    const bundle = scratch.read("out/worker.js");
    expect(["sealed", PKCS8, CREDENTIALS.AWS_SECRET].map((text) => bundle.includes(text))).toEqual([
      true,
      false,
      false,
    ]);
  });
});
