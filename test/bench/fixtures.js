import { createPrivateKey, createPublicKey, sign } from "node:crypto";
import { fromBER } from "asn1js";
import { configWith, kedge, SECRET } from "../support/kedge.js";

export const FORM = { "Content-Type": "application/x-www-form-urlencoded", "CF-Connecting-IP": "127.0.0.1" };

export function policy(names = 10, more = {}) {
  const others = Array.from(
    { length: names - 1 },
    (_, index) =>
      [
        `host${index}.example.com`,
        `svc${index}-%.example.com`,
        `%.team${index}.example.com`,
        `10.${index >> 8}.${index & 255}.0/24`,
      ][index % 4],
  );
  return {
    validators: {
      standards_compliance: {},
      whitelist_names: {
        names: [...others, "%.example.com"],
        allow_cn_id: true,
        allow_dns_id: true,
        allow_ip_id: true,
      },
      key_usage: { allowed_usage: ["digitalSignature", "keyEncipherment"] },
      ext_key_usage: { allowed_usage: ["serverAuth", "clientAuth"] },
      public_key: { allowed_keys: { RSA: 2048, EC: 256 } },
      ...more,
    },
  };
}

export function benchCsr(scratch, key) {
  const extra = ["-addext", "keyUsage=critical,digitalSignature", "-addext", "extendedKeyUsage=serverAuth"];
  return scratch.request(key, { key, san: "DNS:api.example.com,DNS:www.example.com", extra });
}

export function formBody(csr) {
  return String(new URLSearchParams({ user: "ops", secret: SECRET, encoding: "pem", csr }));
}

/** The same key and signed bytes, laid out for laid-out.js. */
export function floorBody(scratch, key) {
  const privateKey = createPrivateKey(scratch.read(`${key}.key`));
  const spki = createPublicKey(privateKey).export({ type: "spki", format: "der" });
  const publicKey = key === "rsa" ? spki : spki.subarray(-65);
  const der = Buffer.from(scratch.read(`${key}.csr`).replace(/-----[^-]+-----/g, ""), "base64");
  const signed = fromBER(der).result.valueBlock.value[0].valueBeforeDecodeView;
  const lengths = Buffer.alloc(4);
  lengths.writeUInt16BE(publicKey.length, 0);
  lengths.writeUInt16BE(signed.length, 2);
  return Buffer.concat([
    lengths,
    publicKey,
    signed,
    sign("sha256", signed, { key: privateKey, dsaEncoding: "ieee-p1363" }),
  ]);
}

/** The bundle that `kedge build` makes for these authorities, with the secrets that it needs. */
export async function builtWorker(scratch, authorities, rest, ca = {}) {
  const signing_ca = { local: { cert: { env: "CERT" }, key: { env: "KEY" }, ...ca } };
  const ops = { backend: "static", user: "ops", secret: { env: "SECRET" }, groups: ["admins"] };
  scratch.write(
    "config.json",
    configWith(authorities, { ...rest, signing_ca, authentication: { ops, ...rest.authentication } }),
  );
  const { status, stderr } = await kedge(scratch, ["build"]);
  if (status !== 0) throw new Error(stderr);
  return {
    script: scratch.read(".kedge/build/worker.js"),
    bindings: { CERT: scratch.read("ca.crt"), KEY: scratch.read("ca.key"), SECRET },
  };
}
