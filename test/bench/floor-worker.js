// The least that a signer on WebCrypto must do: import the CSR's key, verify, and sign.
import { ECDSA, verifyLaidOut } from "./laid-out.js";

let caKey;

export default {
  async fetch(request, env) {
    const body = new Uint8Array(await request.arrayBuffer());
    if (!(await verifyLaidOut(body))) return new Response(null, { status: 400 });
    caKey ??= await crypto.subtle.importKey("jwk", JSON.parse(env.CA_JWK), ECDSA, false, ["sign"]);
    const signature = new Uint8Array(await crypto.subtle.sign(ECDSA, caKey, body)).toBase64();
    await env.LEDGER?.prepare("INSERT INTO signatures (signature, request) VALUES (?, ?)")
      .bind(signature, body.toBase64())
      .run();
    return new Response(`-----BEGIN SIGNATURE-----\n${signature}\n`);
  },
};
