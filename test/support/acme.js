// A bare ACME client, whose every field a test can get wrong.
import { createHmac, generateKeyPairSync, sign } from "node:crypto";

const encode = (value) =>
  Buffer.from(value instanceof Uint8Array || value === "" ? value : JSON.stringify(value)).toString("base64url");

export function accountKey(alg = "ES256", modulusLength = 2048) {
  const [type, options, hash] = {
    ES256: ["ec", { namedCurve: "P-256" }, "sha256"],
    ES384: ["ec", { namedCurve: "P-384" }, "sha384"],
    ES512: ["ec", { namedCurve: "P-521" }, "sha512"],
    RS256: ["rsa", { modulusLength }, "sha256"],
    EdDSA: ["ed25519", {}, null],
  }[alg];
  const { publicKey, privateKey } = generateKeyPairSync(type, options);
  return {
    alg,
    privateKey,
    jwk: publicKey.export({ format: "jwk" }),
    sign: (data) => sign(hash, data, { key: privateKey, dsaEncoding: "ieee-p1363" }),
  };
}

export function macKey(secret) {
  return { alg: "HS256", sign: (data) => createHmac("sha256", Buffer.from(secret, "base64url")).update(data).digest() };
}

export function jws(key, header, payload) {
  const parts = { protected: encode({ alg: key.alg, ...header }), payload: encode(payload) };
  return { ...parts, signature: encode(key.sign(Buffer.from(`${parts.protected}.${parts.payload}`))) };
}

export const identifiers = (...names) =>
  names.map((value) => ({ type: /^[\d.]+$|:/.test(value) ? "ip" : "dns", value }));

export class AcmeClient {
  /** `transport` is a function like fetch. */
  static async at(url, key = accountKey(), transport = fetch) {
    if (!/^https?:\/\/127\.0\.0\.1:/.test(url)) throw new Error(`${url} is not on loopback`);
    return Object.assign(new AcmeClient(), { key, transport, directory: await (await transport(url)).json() });
  }

  async nonce() {
    const { spare } = this;
    this.spare = undefined;
    return spare ?? (await this.transport(this.directory.newNonce, { method: "HEAD" })).headers.get("Replay-Nonce");
  }

  async send(url, body, type = "application/jose+json") {
    const response = await this.transport(url, {
      method: "POST",
      body: JSON.stringify(body),
      headers: { "Content-Type": type },
    });
    const { status, headers } = response;
    const text = await response.text();
    const json = /json/.test(headers.get("Content-Type")) ? JSON.parse(text) : undefined;
    this.spare = headers.get("Replay-Nonce");
    return { status, headers, text, json, location: headers.get("Location"), error: json?.type?.split(":").at(-1) };
  }

  async signed(url, payload = "", header = {}, key = this.key) {
    const signer = url === this.directory.newAccount ? { jwk: this.key.jwk } : { kid: this.kid };
    return jws(key, { url, nonce: await this.nonce(), ...signer, ...header }, payload);
  }

  async post(url, ...rest) {
    return await this.send(url, await this.signed(url, ...rest));
  }

  binding({ kid, hmac_key }, header = {}, jwk = this.key.jwk) {
    return jws(macKey(hmac_key), { kid, url: this.directory.newAccount, ...header }, jwk);
  }

  async register(eab, payload = {}) {
    const reply = await this.post(this.directory.newAccount, {
      ...(eab && { externalAccountBinding: this.binding(eab) }),
      ...payload,
    });
    this.kid = reply.location ?? this.kid;
    return reply;
  }

  order(names, more = {}) {
    return this.post(this.directory.newOrder, { identifiers: identifiers(...names), ...more });
  }

  finalize(order, der, ...rest) {
    return this.post(order.json.finalize, { csr: encode(der) }, ...rest);
  }
}
