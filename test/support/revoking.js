// Servers whose CAs revoke, and what the tests of revocation and quotas ask of them.

import { expect } from "vitest";
import { AcmeClient } from "./acme.js";
import { startApps } from "./apps.js";
import { folderWithCa } from "./fixture.js";
import { allowing, basic, configWith, SECRET } from "./kedge.js";
import { serialOf } from "./scratch.js";

export const scratch = folderWithCa();
scratch.ca("next", { key: "rsa" });

export const CRL_URL = "http://ca.example.com/v1/crl/local";
const ACME_SECRET = crypto.randomUUID();
const bindings = { ACME_SECRET };
for (const ca of ["ca", "next"])
  Object.assign(bindings, { [`${ca}_crt`]: scratch.read(`${ca}.crt`), [`${ca}_key`]: scratch.read(`${ca}.key`) });

export const caOf = (name, crl) => ({ cert: { env: `${name}_crt` }, key: { env: `${name}_key` }, crl });

export function revokingConfig(keys = {}, signing_ca = { local: caOf("ca", { url: CRL_URL }) }) {
  const authority = {
    ...allowing("%.example.com"),
    admin_groups: ["admins"],
    acme: { secret: { env: "ACME_SECRET" } },
    est: {},
    ...keys,
  };
  const users = Object.fromEntries(["web", "pay", "ci", "db", "mail", "log"].map((user) => [user, { secret: SECRET }]));
  const ops = { backend: "static", user: "ops", secret: SECRET, groups: ["admins"], users };
  return configWith(
    { default: authority, other: authority },
    { authentication: { ops }, signing_ca, throttle: { failures: 1000 } },
  );
}

let made = 0;

/** `key` is a kind of key, or an earlier CSR whose key to use again. */
export function csrFor(name = "api.example.com", key = "P-256") {
  const file = `csr${made++}`;
  const options = typeof key === "string" ? key : ["-key", key.keyFile];
  const pem = scratch.request(file, { subject: `/CN=${name}`, san: `DNS:${name}`, key: options });
  return { pem, keyFile: key.keyFile ?? `${file}.key`, der: Buffer.from(pem.replace(/-----.*-----/g, ""), "base64") };
}

export async function startRevoking(configs) {
  const server = await startApps(configs, bindings);
  const call = async (path, { user = "web", app = Object.keys(configs)[0], headers, ...init } = {}) => {
    const response = await server.via(app)(server.url + path, {
      ...init,
      headers: { Accept: "application/json", ...(user && basic(user)), ...headers },
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const json = response.headers.get("Content-Type") === "application/json" ? JSON.parse(bytes) : undefined;
    return { status: response.status, headers: response.headers, bytes, text: String(bytes), json };
  };
  const sign = (csr, { ra = "default", route = "sign", ...rest } = {}) =>
    call(`/v1/${route}/${ra}`, { method: "POST", body: csr.pem, ...rest });
  const crl = async ({ ca = "local", ...rest } = {}) => {
    const { status, bytes, text } = await call(`/v1/crl/${ca}`, { user: null, ...rest });
    expect(status, text).toBe(200);
    return scratch.openssl("crl", "-inform", "der", "-in", scratch.write("crl.der", bytes), "-text");
  };
  return {
    ...server,
    call,
    sign,
    crl,
    async issued(csr = csrFor(), settings = {}) {
      const { status, text } = await sign(csr, settings);
      expect(status, text).toBe(200);
      return { pem: text, serial: serialOf(text), csr };
    },
    revoke: (fields, { ra = "default", headers, ...rest } = {}) =>
      call(`/v1/revoke/${ra}`, {
        method: "POST",
        body: JSON.stringify(fields),
        headers: { "Content-Type": "application/json", ...headers },
        ...rest,
      }),
    entry: async ({ serial }) => (await call(`/v1/certs/default?serial=${serial}`, { user: "ops" })).json.entries[0],
    /** By OpenSSL, with the CRL as it is now. */
    async isRevoked({ pem }, { root = "ca.crt", ...settings } = {}) {
      const files = [scratch.write("crl.pem", await crl(settings)), scratch.write("leaf.crt", pem)];
      try {
        scratch.openssl("verify", "-x509_strict", "-crl_check", "-CAfile", root, "-CRLfile", ...files);
        return false;
      } catch (error) {
        if (!/certificate revoked/.test(error.stdout + error.stderr)) throw error;
        return true;
      }
    },
    async account(user = "web") {
      const { json } = await call("/v1/eab/default", { method: "POST", user });
      const client = await AcmeClient.at(json.directory);
      await client.register(json);
      return client;
    },
  };
}
