import { describe, expect, inject, test } from "vitest";
import { loadConfig } from "../../src/config/index.ts";
import { defineSigner, loadPolicies } from "../../src/index.ts";
import { encodeEcdsaSignature } from "../../src/x509/index.ts";
import * as der from "../support/der.js";
import { check, isSignedBy, readCertificate, signerOf } from "../support/engine.js";

const { plan } = await check({ cn: "api.example.com", san: ["dns:api.example.com"] });

function keyOf(kind, change = (signature) => signature) {
  const pkcs8 = der.unarmor(inject("cas")[kind].key);
  return {
    async sign(data, algorithm) {
      const namedCurve = kind.startsWith("P-") ? kind : "P-256";
      const key = await crypto.subtle.importKey("pkcs8", pkcs8, { ...algorithm, namedCurve }, false, ["sign"]);
      return change(await crypto.subtle.sign(algorithm, key, data));
    },
  };
}

const asDer = (signature) => der.fromBase64(btoa(encodeEcdsaSignature(der.latin1(new Uint8Array(signature)))));

test.each([["rsa"], ["ed25519"], ["P-256"], ["P-521"], ["P-256", asDer], ["P-384", asDer]])(
  "loadSigner takes a %s key that is kept elsewhere",
  async (kind, change) => {
    const signer = await signerOf(kind, { key: keyOf(kind, change) });
    expect(await isSignedBy(readCertificate((await signer.sign(plan)).pem).certificate, signer.pem)).toBe(true);
  },
);

test("loadSigner refuses one that is not the certificate's", async () => {
  await expect(signerOf("P-256", { key: keyOf("century") })).rejects.toMatchObject({
    name: "ConfigError",
    message: expect.stringContaining("does not verify"),
  });
});

test.each([
  ["is another key's", keyOf("century").sign, "does not verify"],
  ["is of other bytes", (data, algorithm) => keyOf("P-256").sign(data.fill(0, 0, 1), algorithm), "does not verify"],
  [
    "has another hash",
    (data, algorithm) => keyOf("P-256").sign(data, Object.assign(algorithm, { hash: "SHA-384" })),
    "does not verify",
  ],
  ["has a byte too many", keyOf("P-256", (signature) => der.join(asDer(signature), [0])).sign, "does not verify"],
  [
    "is not the shortest DER",
    keyOf("P-256", (signature) => der.join([0x30, 0x81], asDer(signature).subarray(1))).sign,
    "does not verify",
  ],
  ["is empty", async () => new Uint8Array(), "does not verify"],
  ["is text", async () => "MAYCAQECAQE=", "returned no bytes"],
])("no certificate comes of a signature that %s", async (_, sign, said) => {
  const key = keyOf("P-256");
  const signer = await signerOf("P-256", { key });
  key.sign = sign;
  await expect(signer.sign(plan)).rejects.toThrow(said);
});

test("one that does not answer is given up on, and told so", async () => {
  let told;
  const sign = (_data, _algorithm, signal) => {
    told = signal;
    return new Promise(() => undefined);
  };
  await expect(signerOf("P-256", { key: { sign }, timeout_seconds: 0.01 })).rejects.toThrow(
    "did not answer within 0.01 s",
  );
  expect(told.aborted).toBe(true);
});

test("one that fails by itself is not told that it was given up on", async () => {
  let told;
  const sign = async (_data, _algorithm, signal) => {
    told = signal;
    throw new Error("the vault is sealed");
  };
  await expect(signerOf("P-256", { key: { sign } })).rejects.toThrow("the vault is sealed");
  expect(told.aborted).toBe(false);
});

describe("the config", () => {
  const vault = defineSigner({ secrets: { token: "required" }, open: () => keyOf("P-256") });
  const configOf = (ca, rest) => ({
    authentication: { ops: { backend: "static", user: "ops", secret: "s" } },
    signing_ca: { main: { cert_path: "ca.crt", ...ca } },
    registration_authority: { default: { authentication: "ops", signing_ca: "main", validators: {} } },
    ...rest,
  });
  const pkcs11 = { backend: "pkcs11", pkcs11_path: "module.so", slot: 0, pin: "1234", key_id: "0aB1" };
  const kms = {
    backend: "aws_kms",
    key_id: "alias/ca",
    region: "us-gov-west-1",
    access_key_id: "a",
    secret_access_key: { env: "B" },
  };

  test("tells a backend's parameters from its secrets", () => {
    expect(loadConfig(configOf({ ...pkcs11, output_path: "certs" })).cas.get("main").external).toMatchObject({
      parameters: { pkcs11_path: "module.so", slot: 0, key_id: "0aB1" },
      secrets: { pin: "1234" },
    });
  });

  test.each([
    [{ ...pkcs11, key_id: "abc" }, "key_id: must be bytes in hexadecimal"],
    [{ ...pkcs11, key_path: "ca.key" }, "key_path: is not a known key"],
    [{ ...pkcs11, pin: undefined }, "pin: is required"],
    [{ ...pkcs11, timeout_seconds: 0 }, "timeout_seconds: must be a number of seconds"],
    [{ ...kms, region: "example.org/#" }, "region: must be a region"],
    [{ ...kms, endpoint: "http://kms.example.com" }, "endpoint: must be an https URL"],
    [{ ...kms, cert_path: undefined }, "needs either cert_path or cert"],
    [{ ...kms, backend: "aws-kms" }, 'Did you mean "aws_kms"'],
    [{ backend: "vault" }, "token: is required"],
    [{ backend: "vault", token: "t", tokn: "t" }, 'tokn: is not a known key. Did you mean "token"'],
    [{ backend: "constructor" }, "is not a signing backend"],
    [{ backend: 7 }, "backend: must be text"],
  ])("refuses %j", (ca, said) => {
    expect(() => loadConfig(configOf(ca), { signers: { vault } })).toThrow(said);
  });

  test("refuses a signer with a built-in name", () => {
    expect(() => loadConfig(configOf(kms), { signers: { aws_kms: vault } })).toThrow("has the name of a built-in one");
  });

  test("gives its policies without the plugin's signer", () => {
    expect([...loadPolicies(configOf({ backend: "vault" }, { plugins: ["./vault.js"] })).keys()]).toEqual(["default"]);
    expect(() => loadPolicies(configOf({ backend: "anchr", key: "k" }))).toThrow('Did you mean "anchor"');
  });
});
